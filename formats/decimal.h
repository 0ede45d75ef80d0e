/* Decimal text to and from doubles: exact, free of the locale, and several times as fast as the
 * C library, which matters for files of many millions of numbers. */
#ifndef SOT_FORMATS_DECIMAL_H
#define SOT_FORMATS_DECIMAL_H

#include "lib/core/number_text.h"

/* Reads a number such as -1.5e3 or 1.5D+03, and returns its end, or NULL if there is none.
 * `mark` is the decimal mark, or 0 to take whole numbers only. Something other than a digit must
 * follow the number, and then seven more readable bytes. */
const char *sot_scan_decimal(const char *text, char mark, double *value);

/* The shortest text that reads back to the same bits, spelt as Python does. Returns its length,
 * and adds no terminator. */
size_t sot_write_decimal(double value, char text[SOT_REAL_TEXT_SIZE]);

/* The same for a whole number. */
size_t sot_write_integer(int64_t value, char text[SOT_REAL_TEXT_SIZE]);

#endif
