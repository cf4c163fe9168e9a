#include <stdint.h>

/* Moves a speed towards its goal by a limited step, and brakes so as to stop within the distance. */
int16_t ramp(int16_t speed, int16_t goal, uint8_t step, uint16_t distance, uint8_t brake) {
  int16_t gap = goal - speed;
  if (gap > step) gap = step;
  else if (gap < -step) gap = -step;
  speed += gap;
  uint16_t size = speed < 0 ? -speed : speed;
  if ((uint16_t)((size >> 4) * brake) > distance) speed -= speed >> 3;
  return speed;
}
