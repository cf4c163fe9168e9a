#include <stdint.h>

/* The leading zeros of a word, by halving. */
uint8_t clz(uint32_t word) {
  if (word == 0) return 32;
  uint8_t count = 0;
  if (word >> 16 == 0) { count += 16; word <<= 16; }
  if (word >> 24 == 0) { count += 8; word <<= 8; }
  if (word >> 28 == 0) { count += 4; word <<= 4; }
  if (word >> 30 == 0) { count += 2; word <<= 2; }
  return count + (word >> 31 == 0);
}
