#include <stdint.h>

/* a * b mod m by doubling, for a < m. */
uint16_t mulmod(uint16_t a, uint16_t b, uint16_t m) {
  uint32_t product = 0;
  for (int i = 0; i < 16; i++) {
    product = (product << 1) & 0x1ffff;
    if (product >= m) product -= m;
    if (b & 0x8000) product = (product + a) & 0x1ffff;
    if (product >= m) product -= m;
    b <<= 1;
  }
  return product;
}
