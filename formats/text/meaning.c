#include "formats/text/meaning.h"

#include "formats/decimal.h"
#include "formats/text/cells.h"
#include "lib/core/memory.h"

#include <math.h>
#include <string.h>

/* Longer cells are numbers only if they need no respelling. The padding is for sot_scan_decimal. */
enum { LONGEST = 96, SPELLING_SIZE = LONGEST + 16, GROUP = '\'' };

static const char digits[] = "0123456789";

size_t sot_count_digits(sot_span text)
{
    size_t count = 0;
    for (; text.start < text.end; text.start++)
        count += *text.start >= '0' && *text.start <= '9';
    return count;
}

/* U+FF10 to U+FF19, as East Asian keyboards type them. */
static bool starts_with_wide_digit(sot_span text)
{
    return sot_span_length(text) >= 3 && memcmp(text.start, "\uff10", 3) >= 0 &&
           memcmp(text.start, "\uff19", 3) <= 0;
}

/* Copies the cell, with typographers' signs replaced by plain ones. */
static void respell(sot_span cell, char plain[SPELLING_SIZE])
{
    static const struct {
        const char *sign;
        char plain;
    } signs[] = {{"\u2212", '-'},   {"\u2013", '-'},   {"\u00a0", GROUP}, {"\u202f", GROUP},
                 {"\u2009", GROUP}, {"\u2019", GROUP}, {"\xa0", GROUP},   {"\u20ac", '$'},
                 {"\u00a3", '$'},   {"\u00a5", '$'},   {"\u00b0", '%'},   {"\uff0d", '-'},
                 {"\uff0e", '.'}};
    for (const char *limit = plain + LONGEST; cell.start < cell.end && plain < limit; plain++) {
        size_t length = 1;
        *plain = *cell.start;
        if ((*plain & 0x80) && starts_with_wide_digit(cell)) {
            *plain = (char)('0' + (cell.start[2] & 15));
            length = 3;
        }
        for (size_t i = 0; i < SOT_COUNT_OF(signs) && (*plain & 0x80); i++) {
            const size_t size = strlen(signs[i].sign);
            if (size <= sot_span_length(cell) && memcmp(cell.start, signs[i].sign, size) == 0) {
                *plain = signs[i].plain;
                length = size;
            }
        }
        cell.start += length;
    }
}

static bool scan_all(sot_span text, char mark, double *value)
{
    return sot_scan_decimal(text.start, mark, value) == text.end;
}

/* Reads a number whose whole part may be in groups of three, as in 1,234.5 or 1'234,5. */
static bool scan_grouped(const char *text, char mark, double *value)
{
    char joined[SPELLING_SIZE] = "";
    const size_t sign = *text == '-' || *text == '+', lead = strspn(text + sign, digits);
    char *out = mempcpy(joined, text, sign + lead);
    const char *rest = text + sign + lead, group = *rest;
    const bool can_group = lead >= 1 && lead <= 3 && text[sign] != '0' &&
                           (group == GROUP || group == (mark == '.' ? ',' : '.'));
    for (; can_group && *rest == group && strspn(rest + 1, digits) == 3; rest += 4)
        out = mempcpy(out, rest + 1, 3);
    if (rest > text + sign + lead && *rest && *rest != mark)
        return false;
    return scan_all((sot_span){joined, stpcpy(out, rest)}, mark, value);
}

/* Fortran drops the letter of an exponent of three digits, as in 0.1234-100. */
static void restore_exponent(char *text)
{
    char *point = strchr(text, '.');
    const size_t decimals = point ? strspn(point + 1, digits) : 0;
    char *sign = decimals >= 3 ? point + 1 + decimals : NULL;
    if (sign && (*sign == '-' || *sign == '+') && strspn(sign + 1, digits) == 3 && !sign[4]) {
        memmove(sign + 1, sign, 5);
        *sign = 'e';
    }
}

static bool scan_special(const char *text, double *value)
{
    static const char *const infinities[] = {"inf", "infinity", "1.#INF", "\u221e", NULL};
    static const char *const nans[] = {"nan", "nan(ind)", "1.#IND", "1.#QNAN", NULL};
    const sot_span word = sot_span_of(text + (*text == '-' || *text == '+'));
    *value = *text == '-' ? -INFINITY : INFINITY;
    if (sot_span_is_among(word, infinities))
        return true;
    *value = NAN;
    return sot_span_is_among(word, nans);
}

/* As in 2024-01-31, 31/01/2024 or 31.01.2024, or a code such as 555-0100. */
static bool is_date_or_code(const char *text)
{
    const size_t first = strspn(text, digits);
    const char link = text[first];
    if (first == 0 || !link || !strchr("-/.", link))
        return false;
    const size_t second = strspn(text + first + 1, digits);
    const char *rest = text + first + 1 + second;
    if (link == '-')
        return second > 0 && *rest != '.';
    return second >= 1 && second <= 2 && *rest == link && strspn(rest + 1, digits) >= 2;
}

static bool is_garbled(const char *text)
{
    if (!strpbrk(text, digits) || is_date_or_code(text))
        return false;
    const char *unsigned_text = text + (*text == '-' || *text == '+');
    const char *point = unsigned_text + strspn(unsigned_text, digits);
    if (point > unsigned_text && *point == '.' && strspn(point + 1, digits) > 0)
        return true; /* as in 1.5kg */
    for (const char *at = text; *at; at++) {
        const bool is_exponent = strchr("eEdD", *at) && at > text && strchr(digits, at[-1]) &&
                                 at[1] && strchr("0123456789+-", at[1]);
        if (!is_exponent && !strchr("0123456789 \t.,+-/%$()[]{}<>~'\"=", *at))
            return false;
    }
    return true;
}

static sot_meaning meaning_of_respelt(sot_span cell)
{
    if (sot_span_length(cell) > 2 && *cell.start == '\'' && cell.end[-1] == '\'')
        cell = (sot_span){cell.start + 1, cell.end - 1};
    char plain[SPELLING_SIZE] = "";
    respell(cell, plain);
    restore_exponent(plain);
    double by_point = 0, by_comma = 0;
    const bool is_whole = sot_span_length(cell) <= LONGEST;
    const bool point = is_whole && scan_grouped(plain, '.', &by_point);
    const bool comma = is_whole && scan_grouped(plain, ',', &by_comma);
    if (point && comma && strchr(plain, ','))
        return (sot_meaning){SOT_CELL_NUMBER, by_comma, ',', true, by_point};
    if (point && comma && strchr(plain, '.'))
        return (sot_meaning){SOT_CELL_NUMBER, by_point, '.', true, by_comma};
    if (point || comma)
        return (sot_meaning){.kind = SOT_CELL_NUMBER,
                             .value = point ? by_point : by_comma,
                             .mark = (char)(point && comma ? 0
                                            : point        ? '.'
                                                           : ',')};
    if (scan_special(plain, &by_point))
        return (sot_meaning){.kind = SOT_CELL_NUMBER, .value = by_point};
    if (sot_is_missing(cell))
        return (sot_meaning){.kind = SOT_CELL_MISSING};
    return (sot_meaning){.kind = is_garbled(plain) ? SOT_CELL_GARBLED : SOT_CELL_WORD};
}

sot_meaning sot_meaning_of(sot_span cell)
{
    const size_t length = sot_span_length(cell);
    if (length == 0)
        return (sot_meaning){.kind = SOT_CELL_EMPTY};
    sot_meaning meaning = {.kind = SOT_CELL_NUMBER};
    if (sot_span_holds(cell, '.'))
        meaning.mark = '.';
    else if (sot_span_holds(cell, ','))
        meaning.mark = ',';
    const bool may_be_thousands = meaning.mark && length > 4 && cell.end[-4] == meaning.mark;
    if ((!may_be_thousands || length > LONGEST) && scan_all(cell, meaning.mark, &meaning.value))
        return meaning;
    return meaning_of_respelt(cell);
}
