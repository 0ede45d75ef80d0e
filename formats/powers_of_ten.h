/* The leading 128 bits of the powers of ten, for reading and writing decimal numbers. */
#ifndef SOT_FORMATS_POWERS_OF_TEN_H
#define SOT_FORMATS_POWERS_OF_TEN_H

__extension__ typedef unsigned __int128 sot_wide;

/* With 19 digits, a lower power reads as 0; writing the least double needs the greatest. 5^55 is
 * the last power of five that fits 128 bits. */
enum { SOT_LEAST_POWER = -342, SOT_GREATEST_POWER = 324, SOT_GREATEST_EXACT_POWER = 55 };

/* Filled in when the library loads, which takes some microseconds. */
extern sot_wide sot_powers_of_ten[SOT_GREATEST_POWER - SOT_LEAST_POWER + 1];

/* 10^q / 2^(sot_log2_of_power(q) - 127), rounded down. */
static inline sot_wide sot_power_of_ten(int q)
{
    return sot_powers_of_ten[q - SOT_LEAST_POWER];
}

/* The floor of log2(10^q). */
static inline int sot_log2_of_power(int q)
{
    return (q * 217706) >> 16;
}

#endif
