/* Lists of columns such as "x,y", "2-4" or "3-". */
#ifndef SOT_FORMATS_COLUMNS_H
#define SOT_FORMATS_COLUMNS_H

#include "formats/span.h"
#include "lib/core/memory.h"

/* Finds the listed columns, counted from 0, in the order of the list. `names` may be NULL. */
sot_status sot_choose_columns(const char *list, const char *const *names, size_t columns,
                              sot_pool *pool, size_t **chosen, size_t *count);

/* Whether an option that takes one column names one: it may be absent, or "none". */
bool sot_names_a_column(const char *option);
/* Its place, from 0. */
sot_status sot_find_column(const char *option, const char *const *names, size_t columns,
                           size_t *column);

uint64_t sot_hash_name(sot_span name);

typedef enum sot_likeness {
    SOT_NAMES_AGREE, /* or one list is NULL */
    SOT_NAMES_SHUFFLED,
    SOT_NAMES_DIFFER
} sot_likeness;
sot_likeness sot_compare_names(const char *const *first, const char *const *second, size_t count);

#endif
