/* What is known of a table before its rows are read, whatever holds it. */
#ifndef SOT_FORMATS_HEADING_H
#define SOT_FORMATS_HEADING_H

#include "formats/reader.h"
#include "formats/span.h"

#define SOT_NO_COLUMN SIZE_MAX

/* From this many rows or columns on, a pattern is no longer a coincidence. More would be fooled
 * less often, and recognise less in small tables. */
enum { SOT_CONVINCING = 8 };

/* What a format can tell of a column by itself. */
typedef enum sot_column_kind {
    SOT_HOLDS_NUMBERS = 0,
    SOT_HOLDS_REALS, /* numbers that are not written as counts are, whatever their values */
    SOT_HOLDS_LABELS,
    SOT_HOLDS_ROW_NAMES,
    SOT_HOLDS_NOTHING
} sot_column_kind;

typedef struct sot_heading {
    sot_reader *reader;
    size_t width;
    const char *const *names;     /* or NULL */
    const char *const *aliases;   /* the names that a list of columns uses, if they are others */
    const sot_column_kind *kinds; /* NULL if all hold numbers */
    bool names_are_comment;       /* which does not show that a column is an index */
    bool lacks_first_name;        /* it is empty for want of one, and not as pandas leaves it */
    bool may_be_indexed;          /* the format refuses its first column, and needs no notice */
    /* The first rows, with NaN for what is no number. */
    size_t rows;
    double *values;
} sot_heading;

/* Sets aside `values` for the first of so many rows, and sets `rows`. */
sot_status sot_heading_make_room(sot_heading *heading, uint64_t rows, sot_pool *pool);

static inline sot_column_kind sot_kind_of(const sot_heading *heading, size_t column)
{
    return heading->kinds ? heading->kinds[column] : SOT_HOLDS_NUMBERS;
}

static inline double sot_value_at(const sot_heading *heading, size_t row, size_t column)
{
    return heading->values[row * heading->width + column];
}

/* In any letter case. */
bool sot_is_named(const sot_heading *heading, size_t column, const char *const *words);
/* The first such column, or SOT_NO_COLUMN. */
size_t sot_find_named(const sot_heading *heading, const char *const *words);

/* Whether no number in it has a fraction. */
bool sot_is_whole(const sot_heading *heading, size_t column);
/* Whether it counts up in ones, from 0 or 1. */
bool sot_counts_rows(const sot_heading *heading, size_t column);

#endif
