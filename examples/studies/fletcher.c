#include <stdint.h>

/* Fletcher's checksum of the first bytes of a short message. */
uint16_t fletcher(const uint8_t bytes[6], uint8_t length) {
  uint16_t low = 0, high = 0;
  for (uint8_t i = 0; i < length && i < 6; i++) {
    low += bytes[i];
    if (low >= 255) low -= 255;
    high += low;
    if (high >= 255) high -= 255;
  }
  return high << 8 | low;
}
