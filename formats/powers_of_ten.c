#include "formats/powers_of_ten.h"

#include <stdint.h>

/* Long numbers, low word first. Only powers of five matter: the twos are a shift. */
enum { WORDS = 16 };

sot_wide sot_powers_of_ten[SOT_GREATEST_POWER - SOT_LEAST_POWER + 1];

static sot_wide leading_bits(const uint64_t number[WORDS])
{
    int top = WORDS - 1;
    while (number[top] == 0)
        top--;
    const int zeros = __builtin_clzll(number[top]);
    const sot_wide upper = (sot_wide)number[top] << 64 | number[top - 1];
    return upper << zeros | (sot_wide)number[top - 2] >> (64 - zeros);
}

static void multiply_by_five(uint64_t number[WORDS])
{
    sot_wide carry = 0;
    for (int i = 0; i < WORDS; i++) {
        carry += (sot_wide)number[i] * 5;
        number[i] = (uint64_t)carry;
        carry >>= 64;
    }
}

static void divide_by_five(uint64_t number[WORDS])
{
    sot_wide rest = 0;
    for (int i = WORDS - 1; i >= 0; i--) {
        rest = rest << 64 | number[i];
        number[i] = (uint64_t)(rest / 5);
        rest %= 5;
    }
}

/* The priority puts it before the constructors of a host that links the library statically. */
__attribute__((constructor(101))) static void fill_table(void)
{
    uint64_t rising[WORDS] = {[2] = 1}, falling[WORDS] = {[WORDS - 1] = 1};
    for (int q = 0; q <= SOT_GREATEST_POWER; q++) {
        sot_powers_of_ten[q - SOT_LEAST_POWER] = leading_bits(rising);
        multiply_by_five(rising);
    }
    for (int q = -1; q >= SOT_LEAST_POWER; q--) {
        divide_by_five(falling);
        sot_powers_of_ten[q - SOT_LEAST_POWER] = leading_bits(falling);
    }
}
