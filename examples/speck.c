#include <stdint.h>

#define ROUNDS 22

static uint16_t rotate_left(uint16_t word, int count) {
  return word << count | word >> (16 - count);
}

static void speck_round(uint16_t *x, uint16_t *y, uint16_t round_key) {
  *x = (rotate_left(*x, 16 - 7) + *y) ^ round_key;
  *y = rotate_left(*y, 2) ^ *x;
}

/* Encrypts one block with Speck32/64. The key schedule uses the same round, and runs alongside.

   Entry 0 is the least significant word, which the published test vector prints last:
     key        1918 1110 0908 0100  is  {0x0100, 0x0908, 0x1110, 0x1918}
     plaintext  6574 694c            is  {0x694c, 0x6574}
     ciphertext a868 42f2            is  {0x42f2, 0xa868} */
void speck(const uint16_t key[4], const uint16_t plain[2], uint16_t cipher[2]) {
  uint16_t x = plain[1], y = plain[0];
  uint16_t round_key = key[0];
  uint16_t queue[3] = {key[1], key[2], key[3]};
  for (int i = 0; i < ROUNDS; i++) {
    speck_round(&x, &y, round_key);
    uint16_t word = queue[0];
    speck_round(&word, &round_key, i);
    queue[0] = queue[1];
    queue[1] = queue[2];
    queue[2] = word;
  }
  cipher[1] = x;
  cipher[0] = y;
}
