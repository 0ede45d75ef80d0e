/* The shortest digits by the Schubfach method (Giulietti 2020). */
#include "formats/decimal.h"
#include "formats/powers_of_ten.h"

#include <math.h>
#include <string.h>

typedef struct decimal {
    uint64_t digits;
    int exponent;
} decimal;

/* The whole part of power * value / 2^128, made odd if there is a fraction. */
static uint64_t scale(sot_wide power, uint64_t value)
{
    const sot_wide product = (power >> 64) * value + ((sot_wide)(uint64_t)power * value >> 64);
    return (uint64_t)(product >> 64) | ((uint64_t)product > 1);
}

/* For a finite, positive value. */
static decimal shortest(double value)
{
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    const uint64_t hidden = (uint64_t)1 << 52, fraction = bits & (hidden - 1);
    const int biased = (int)(bits >> 52), twos = (biased ? biased : 1) - 1075;
    const uint64_t quarters = 4 * (biased ? hidden | fraction : fraction);
    const bool narrow_below = fraction == 0 && biased > 1;
    /* The floor of log10 of the width of the interval that rounds to the value. */
    const int tens = (twos * 1262611 - (narrow_below ? 524031 : 0)) >> 22;
    const bool inexact = tens > 0 || -tens > SOT_GREATEST_EXACT_POWER;
    const sot_wide power = sot_power_of_ten(-tens) + inexact;
    const int shift = twos + sot_log2_of_power(-tens) + 1;

    /* That interval, in quarters of 10^tens. Ties round to even, so an odd value lacks its ends. */
    const uint64_t odd = fraction & 1, middle = scale(power, quarters << shift);
    const uint64_t least = scale(power, (quarters - 2 + narrow_below) << shift) + odd;
    const uint64_t most = scale(power, (quarters + 2) << shift) - odd;

    const uint64_t fine = middle / 4, coarse = fine / 10;
    bool down = least <= 40 * coarse, up = 40 * (coarse + 1) <= most;
    if (coarse > 0 && down != up)
        return (decimal){coarse + up, tens + 1};
    down = least <= 4 * fine;
    up = 4 * (fine + 1) <= most;
    if (down == up)
        up = middle + (fine & 1) > 4 * fine + 2;
    return (decimal){fine + up, tens};
}

/* Writes backwards from `end`, and returns the start. */
static char *spell(uint64_t number, char *end)
{
    for (; number >= 100; number /= 100) {
        const unsigned pair = (unsigned)(number % 100);
        *--end = (char)('0' + pair % 10);
        *--end = (char)('0' + pair / 10);
    }
    *--end = (char)('0' + number % 10);
    if (number >= 10)
        *--end = (char)('0' + number / 10);
    return end;
}

static char *put(char *out, const char *text, int count)
{
    return mempcpy(out, text, (size_t)count);
}

static char *put_scientific(char *out, const char *digits, int count, int exponent)
{
    *out++ = digits[0];
    if (count > 1)
        out = put(put(out, ".", 1), digits + 1, count - 1);
    out = put(out, exponent < 0 ? "e-" : "e+", 2);
    const int size = exponent < 0 ? -exponent : exponent;
    *out = '0';
    out += size < 100 ? 2 : 3;
    spell((uint64_t)size, out);
    return out;
}

static char *put_positive(char *out, double value)
{
    static const char zeros[] = "0.000000000000000";
    const decimal number = shortest(value);
    char buffer[SOT_REAL_TEXT_SIZE];
    const char *digits = spell(number.digits, buffer + sizeof buffer);
    int count = (int)(buffer + sizeof buffer - digits);
    const int whole = count + number.exponent; /* digits before the point */
    while (digits[count - 1] == '0')
        count--;
    if (whole < -3 || whole > 16)
        return put_scientific(out, digits, count, whole - 1);
    if (whole <= 0)
        return put(put(out, zeros, 2 - whole), digits, count);
    if (whole < count)
        return put(put(put(out, digits, whole), ".", 1), digits + whole, count - whole);
    return put(put(put(out, digits, count), zeros + 2, whole - count), ".0", 2);
}

size_t sot_write_decimal(double value, char text[SOT_REAL_TEXT_SIZE])
{
    *text = '-';
    char *out = text + (signbit(value) && !isnan(value));
    if (isfinite(value) && value != 0)
        out = put_positive(out, fabs(value));
    else
        out = put(out, value == 0 ? "0.0" : isnan(value) ? "nan" : "inf", 3);
    return (size_t)(out - text);
}

size_t sot_write_integer(int64_t value, char text[SOT_REAL_TEXT_SIZE])
{
    char buffer[SOT_REAL_TEXT_SIZE];
    char *start = spell(value < 0 ? -(uint64_t)value : (uint64_t)value, buffer + sizeof buffer);
    if (value < 0)
        *--start = '-';
    return (size_t)(put(text, start, (int)(buffer + sizeof buffer - start)) - text);
}
