/* Numbers to and from text, whatever the host program's locale. */
#ifndef SOT_CORE_NUMBER_TEXT_H
#define SOT_CORE_NUMBER_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Room for 17 digits, with a sign, a point and an exponent. */
enum { SOT_REAL_TEXT_SIZE = 32 };

/* Each takes the whole string or nothing. A whole number may be written like 4e6. */
bool sot_parse_real(const char *text, double *value);
bool sot_parse_whole(const char *text, uint64_t *value);

/* Short text that reads back to the same bits. Returns its length. */
size_t sot_format_real(double value, char text[SOT_REAL_TEXT_SIZE]);

#endif
