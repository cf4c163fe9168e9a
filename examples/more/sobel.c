#include <stdint.h>

/* The Sobel gradient of a pixel's eight neighbours, clipped to a byte. */
uint8_t sobel(uint8_t nw, uint8_t n, uint8_t ne, uint8_t w, uint8_t e, uint8_t sw, uint8_t s, uint8_t se) {
  int across = (ne + 2 * e + se) - (nw + 2 * w + sw);
  int down = (sw + 2 * s + se) - (nw + 2 * n + ne);
  if (across < 0) across = -across;
  if (down < 0) down = -down;
  return across + down > 255 ? 255 : across + down;
}
