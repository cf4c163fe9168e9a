#include <stdint.h>

/* A low-pass filter: each sample moves the level an eighth of the way towards it. The level has eight bits of fraction. */
uint16_t smooth(uint8_t sample) {
  static uint16_t level;
  level = level - (level >> 3) + (sample << 5);
  return level;
}
