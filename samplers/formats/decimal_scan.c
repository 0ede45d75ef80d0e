/* One wide product settles nearly every number (Lemire 2021); the rest go to strtod. */
#include "samplers/formats/decimal.h"
#include "samplers/formats/powers_of_ten.h"

#include <endian.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    WORD_DIGITS = 19,     /* fit in 64 bits */
    DECISIVE_DIGITS = 768 /* no tie between two doubles has more */
};

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Eight characters at once: all digits, and if so their value. */
static bool scan_eight(const char *text, uint64_t *value)
{
    uint64_t word = 0;
    memcpy(&word, text, sizeof word);
    word = le64toh(word) ^ 0x3030303030303030;
    if (((word + 0x7676767676767676) | word) & 0x8080808080808080)
        return false;
    word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ff;
    word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffff;
    *value = (word * 10000 + (word >> 32)) & 0xffffffff;
    return true;
}

static const char *scan_digits(const char *text, uint64_t *digits)
{
    for (; is_digit(*text); text++)
        *digits = *digits * 10 + (uint64_t)(*text - '0');
    return text;
}

static const char *scan_exponent(const char *text, int64_t *exponent)
{
    const char letter = (char)(*text | 0x20);
    if (letter != 'e' && letter != 'd')
        return text;
    const char *digit = text + 1 + (text[1] == '-' || text[1] == '+');
    if (!is_digit(*digit))
        return text;
    int64_t size = 0;
    for (; is_digit(*digit); digit++)
        size = size < INT32_MAX ? size * 10 + (*digit - '0') : size;
    *exponent += text[1] == '-' ? -size : size;
    return digit;
}

/* Rounds digits * 10^exponent, unless that is subnormal, too large or too near a tie to tell. */
static bool round_quickly(uint64_t digits, int64_t exponent, double *value)
{
    static _Thread_local const sot_wide *powers;
    *value = 0;
    if (digits == 0)
        return true;
    if (exponent < SOT_LEAST_POWER || exponent > SOT_GREATEST_POWER)
        return false;
    if (!powers)
        powers = sot_powers_of_ten();
    const int zeros = __builtin_clzll(digits);
    const sot_wide scaled = digits << zeros, power = powers[exponent];
    /* Short of the truth by less than 2. */
    const sot_wide product = scaled * (uint64_t)(power >> 64) + (scaled * (uint64_t)power >> 64);
    const uint64_t high = (uint64_t)(product >> 64);
    const int dropped = 10 + (int)(high >> 63);
    const uint64_t half = (uint64_t)1 << (dropped - 1);
    const sot_wide ceiling = product + 2;
    if (((uint64_t)(ceiling >> 64) & (2 * half - 1)) == half && (uint64_t)ceiling <= 2)
        return false;
    const int biased = sot_log2_of_power((int)exponent) - zeros + dropped + 1076;
    if (biased < 1 || biased > 2046)
        return false;
    const uint64_t bits = ((uint64_t)(biased - 1) << 52) + (((high >> (dropped - 1)) + 1) >> 1);
    memcpy(value, &bits, sizeof *value);
    return true;
}

/* The digits from `text` to `end`, with perhaps a mark among them, times 10^exponent. */
static double round_carefully(const char *text, const char *end, int64_t exponent)
{
    char kept[DECISIVE_DIGITS + 32] = "0";
    int64_t count = 0;
    uint64_t leading = 0;
    bool more = false;
    for (; text < end; text++) {
        if (!is_digit(*text) || (count == 0 && *text == '0'))
            continue;
        if (count < WORD_DIGITS)
            leading = leading * 10 + (uint64_t)(*text - '0');
        if (count < DECISIVE_DIGITS) {
            kept[++count] = *text;
        } else {
            more |= *text != '0';
            exponent++;
        }
    }
    const int64_t beyond = count > WORD_DIGITS ? count - WORD_DIGITS : 0;
    double low = 0, high = 0;
    if (round_quickly(leading, exponent + beyond, &low) &&
        round_quickly(leading + (beyond > 0), exponent + beyond, &high) && low == high)
        return low;
    /* Without a decimal mark, strtod does not depend on the locale. */
    snprintf(kept + count + 1, sizeof kept - (size_t)count - 1, "%de%" PRId64, more, exponent - 1);
    return strtod(kept, NULL);
}

const char *sot_scan_decimal(const char *text, char mark, double *value)
{
    const bool negative = *text == '-';
    const char *start = text + (negative | (*text == '+'));
    uint64_t digits = 0;
    const char *end = scan_digits(start, &digits);
    int64_t count = end - start, exponent = 0;
    if (*end == mark && mark) {
        const char *fraction = ++end;
        for (uint64_t eight = 0; scan_eight(end, &eight); end += 8)
            digits = digits * 100000000 + eight;
        end = scan_digits(end, &digits);
        exponent = fraction - end;
        count -= exponent;
        if (mark == ',' && exponent == 0)
            return NULL;
    }
    if (count == 0)
        return NULL;
    const char *after = scan_exponent(end, &exponent);
    double size = 0;
    if (count > WORD_DIGITS || !round_quickly(digits, exponent, &size))
        size = round_carefully(start, end, exponent);
    *value = size * (1 - 2 * negative);
    return after;
}
