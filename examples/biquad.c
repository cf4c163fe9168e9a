#include <stdint.h>

#define FRACTION_BITS 14

/* In Q2.14, with a0 = 1. */
struct coefficients {
  int16_t b0, b1, b2, a1, a2;
};

static int16_t saturate(int64_t value) {
  return value > INT16_MAX ? INT16_MAX : value < INT16_MIN ? INT16_MIN : value;
}

/* One sample through a second-order IIR filter in direct form I. The delay line lasts from call to call. */
int16_t biquad(int16_t x, const struct coefficients *c) {
  static int16_t x1, x2, y1, y2;
  /* Each product fits in 32 bits, but their sum needs 34. It starts at one half, to round to nearest. */
  int64_t sum = 1 << (FRACTION_BITS - 1);
  sum += c->b0 * x;
  sum += c->b1 * x1;
  sum += c->b2 * x2;
  sum -= c->a1 * y1;
  sum -= c->a2 * y2;
  int16_t y = saturate(sum >> FRACTION_BITS);
  x2 = x1;
  x1 = x;
  y2 = y1;
  y1 = y;
  return y;
}
