/* The columns that samplers write beside their draws, known by their names. */
#ifndef SOT_FORMATS_TEXT_BOOKKEEPING_H
#define SOT_FORMATS_TEXT_BOOKKEEPING_H

#include "formats/text/table.h"

#define SOT_NO_COLUMN SIZE_MAX

typedef struct sot_bookkeeping {
    const char *const *names; /* NULL if there is none */
    size_t weight, chain;     /* or SOT_NO_COLUMN */
} sot_bookkeeping;

sot_bookkeeping sot_find_bookkeeping(const sot_table *table, const char *const *names);
bool sot_is_bookkeeping(const sot_table *table, const sot_bookkeeping *found, size_t column);

/* Gives notices of what may be bookkeeping, but is read: a time, weights, or a warm-up. */
void sot_question_columns(const sot_table *table, const char *const *names, const int32_t *roles);

#endif
