/* The columns that samplers write beside their draws, known by their names. */
#ifndef SOT_FORMATS_BOOKKEEPING_H
#define SOT_FORMATS_BOOKKEEPING_H

#include "formats/heading.h"

typedef struct sot_bookkeeping {
    size_t weight, chain; /* or SOT_NO_COLUMN */
    unsigned tools;       /* a bit for each whose names the table has */
} sot_bookkeeping;

sot_bookkeeping sot_find_bookkeeping(const sot_heading *heading);
bool sot_is_bookkeeping(const sot_heading *heading, const sot_bookkeeping *found, size_t column);

/* Whether the first row is no draw, but the mean that Stan's variational method puts there. */
bool sot_starts_with_mean(const sot_heading *heading);

/* Whether its name says that it holds the logarithms of weights. */
bool sot_names_log_weights(const sot_heading *heading, size_t column);

#endif
