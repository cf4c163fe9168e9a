#include <stdint.h>

/* Where Bresenham's line from the origin towards (dx, dy) is after some steps. */
void line(uint8_t dx, uint8_t dy, uint8_t steps, uint8_t *x, uint8_t *y) {
  int16_t error = dx - dy;
  uint8_t column = 0, row = 0;
  while (steps-- > 0) {
    int16_t twice = 2 * error;
    if (twice > -dy) {
      error -= dy;
      column++;
    }
    if (twice < dx) {
      error += dx;
      row++;
    }
  }
  *x = column;
  *y = row;
}
