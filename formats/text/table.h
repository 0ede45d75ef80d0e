/* Where the rows of a text start, what stands above them, and what their columns hold. */
#ifndef SOT_FORMATS_TEXT_TABLE_H
#define SOT_FORMATS_TEXT_TABLE_H

#include "formats/heading.h"
#include "formats/text/dialect.h"

/* Counts of the rows of the preview, which are few. */
typedef struct sot_tally {
    uint16_t numbers, words, holes;
    uint16_t counts; /* numbers that are digits alone */
} sot_tally;

typedef struct sot_table {
    sot_reader *reader;
    const sot_preview *preview;
    char separator;
    size_t width;
    const sot_text_line *typical; /* a row of that width */
    const sot_text_line *first;   /* row */
    const sot_text_line *header;  /* the line above it, if that can be names; else NULL */
    size_t rows;                  /* of that width, in the preview */
    sot_tally *tallies;
} sot_table;

/* The preview is split at the separator, and has a line with figures. */
sot_status sot_find_table(sot_reader *reader, const sot_preview *preview, char separator,
                          sot_pool *pool, sot_table *table);

/* Words just below a full line of names may be units, but may also be a damaged row. */
bool sot_is_under_names(const sot_table *table, const sot_text_line *line);

bool sot_column_is_label(const sot_table *table, size_t column);

/* Whether a column of the rows from `first` on counts up in ones, from 0 or 1. */
bool sot_column_is_counter(const sot_table *table, const sot_text_line *first, size_t column);

/* For a header with one name too few: whether the first column holds row names, as R writes. */
bool sot_has_row_names(const sot_table *table);

/* Whether every number from that column on is written with a fraction or an exponent. */
bool sot_columns_are_real(const sot_table *table, size_t from_column);

sot_cell sot_cell_at(const sot_table *table, const sot_text_line *line, size_t column);

#endif
