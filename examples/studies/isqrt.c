#include <stdint.h>

/* The integer square root, a bit in each round. */
uint8_t isqrt(uint16_t value) {
  uint16_t root = 0;
  for (uint16_t bit = 1 << 14; bit != 0; bit >>= 2) {
    if (value >= root + bit) {
      value -= root + bit;
      root = (root >> 1) + bit;
    } else {
      root >>= 1;
    }
  }
  return root;
}
