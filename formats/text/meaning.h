/* What a cell holds, in any of the ways that people spell numbers. */
#ifndef SOT_FORMATS_TEXT_MEANING_H
#define SOT_FORMATS_TEXT_MEANING_H

#include "formats/span.h"

typedef enum sot_cell_kind {
    SOT_CELL_EMPTY = 0,
    SOT_CELL_MISSING,
    SOT_CELL_WORD,
    SOT_CELL_GARBLED, /* meant as a number, like 5% or 1.2.3, and so not to be skipped as a label */
    SOT_CELL_NUMBER
} sot_cell_kind;

typedef struct sot_meaning {
    sot_cell_kind kind;
    double value;
    char mark; /* the decimal mark that gives the value, or 0 if either does */
    /* In 1,234 the mark might instead separate thousands, and give this other value. */
    bool is_doubtful;
    double value_in_thousands;
} sot_meaning;

/* The cell lies in a line of buffered bytes, which lets sot_scan_decimal look past it. */
sot_meaning sot_meaning_of(sot_span cell);

size_t sot_count_digits(sot_span text);

/* Digits alone, as a counter is written. */
static inline bool sot_is_plain_count(sot_span cell)
{
    return cell.start < cell.end && sot_count_digits(cell) == sot_span_length(cell);
}

#endif
