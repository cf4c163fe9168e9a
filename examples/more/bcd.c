#include <stdint.h>

/* A 12-bit number as four decimal digits, by shifting and adding 3. */
uint16_t bcd(uint16_t value) {
  uint16_t digits = 0;
  for (int i = 0; i < 12; i++) {
    if ((digits & 0xf) > 4) digits += 0x3;
    if ((digits & 0xf0) > 0x40) digits += 0x30;
    if ((digits & 0xf00) > 0x400) digits += 0x300;
    digits = digits << 1 | (value >> 11 & 1);
    value <<= 1;
  }
  return digits;
}
