#include <stdint.h>

/* A run-length encoder. When a run ends, it returns the run's length and its byte; until then 0. */
uint16_t rle(uint8_t byte) {
  static uint8_t last, length;
  if (byte == last && length < 255) {
    length++;
    return 0;
  }
  uint16_t run = length << 8 | last;
  last = byte;
  length = 1;
  return run;
}
