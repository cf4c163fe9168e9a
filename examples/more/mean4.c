#include <stdint.h>

/* The mean of the last four samples. */
int16_t mean4(int16_t sample) {
  static int16_t window[4];
  static int32_t total;
  static uint8_t oldest;
  total += sample - window[oldest];
  window[oldest] = sample;
  oldest = (oldest + 1) & 3;
  return total >> 2;
}
