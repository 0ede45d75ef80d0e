/* One wide product settles nearly every number (Lemire 2021); the rest go to strtod. */
#include "formats/decimal.h"
#include "formats/powers_of_ten.h"

#include <endian.h>
#include <float.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    EXACT_DIGITS = 15,    /* fit in a double, so that one division rounds rightly */
    WORD_DIGITS = 19,     /* fit in 64 bits */
    DECISIVE_DIGITS = 768 /* no tie between two doubles has more */
};

static const double exact_powers[EXACT_DIGITS + 1] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                      1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static bool is_exponent_letter(char c)
{
    return (c | 0x21) == 'e'; /* d, D, e or E */
}

/* The number whose digits are the bytes of a word, first digit lowest. */
static uint64_t join_digits(uint64_t word)
{
    word = word * (10 << 8 | 1) >> 8 & 0x00ff00ff00ff00ff;
    word = word * (100 << 16 | 1) >> 16 & 0x0000ffff0000ffff;
    return word * ((uint64_t)10000 << 32 | 1) >> 32;
}

/* Eight characters at a time, so that numbers of uneven length cost no mispredicted branches. */
static inline const char *scan_digits(const char *text, uint64_t *digits)
{
    static const uint32_t scales[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000};
    for (;; text += 8) {
        uint64_t word = 0;
        memcpy(&word, text, sizeof word);
        word = le64toh(word) ^ 0x3030303030303030;
        const uint64_t others = ((word + 0x7676767676767676) | word) & 0x8080808080808080;
        if (others) {
            const int count = __builtin_ctzll(others) / 8;
            *digits = *digits * scales[count] + join_digits(word << 8 << (56 - 8 * count));
            return text + count;
        }
        *digits = *digits * 100000000 + join_digits(word);
    }
}

static const char *scan_exponent(const char *text, int64_t *exponent)
{
    if (!is_exponent_letter(*text))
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
static inline bool round_quickly(uint64_t digits, int64_t exponent, double *value)
{
    *value = 0;
    if (digits == 0)
        return true;
    if (exponent < SOT_LEAST_POWER || exponent > SOT_GREATEST_POWER)
        return false;
    const int zeros = __builtin_clzll(digits);
    const sot_wide scaled = digits << zeros, power = sot_power_of_ten((int)exponent);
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
__attribute__((noinline)) static double round_carefully(const char *text, const char *end,
                                                        int64_t exponent)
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

__attribute__((noinline)) static const char *scan_any(const char *text, char mark, double *value)
{
    const bool negative = *text == '-';
    const char *start = text + (negative | (*text == '+'));
    const bool is_one_digit = is_digit(*start) && start[1] == '.'; /* by far the commonest */
    uint64_t digits = is_one_digit ? (uint64_t)(*start - '0') : 0;
    const char *end = is_one_digit ? start + 1 : scan_digits(start, &digits);
    int64_t count = end - start, exponent = 0;
    if (*end == mark && mark) {
        const char *fraction = ++end;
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
    if (count <= EXACT_DIGITS && exponent <= 0 && exponent >= -EXACT_DIGITS && FLT_EVAL_METHOD == 0)
        size = (double)(int64_t)digits / exact_powers[-exponent];
    else if (count > WORD_DIGITS || !round_quickly(digits, exponent, &size))
        size = round_carefully(start, end, exponent);
    static const double signs[] = {1, -1};
    *value = size * signs[negative];
    return after;
}

const char *sot_scan_decimal(const char *text, char mark, double *value)
{
    if (!mark) { /* counts and pixels, whose few digits are not worth the general path */
        uint64_t digits = 0;
        const char *end = scan_digits(text, &digits);
        *value = (double)(int64_t)digits;
        if (end > text && end - text <= EXACT_DIGITS && !is_exponent_letter(*end))
            return end;
    }
    return scan_any(text, mark, value);
}
