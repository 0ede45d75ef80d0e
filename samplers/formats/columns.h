/* Lists of columns such as "x,y", "2-4" or "3-". */
#ifndef SOT_FORMATS_COLUMNS_H
#define SOT_FORMATS_COLUMNS_H

#include "lib/core/memory.h"

/* Part of a longer text. */
typedef struct sot_span {
    const char *start, *end;
} sot_span;

static inline size_t sot_span_length(sot_span span)
{
    return (size_t)(span.end - span.start);
}

/* Finds the listed columns, counted from 0, in the order of the list. `names` may be NULL. */
sot_status sot_choose_columns(const char *list, const sot_span *names, size_t columns,
                              sot_pool *pool, size_t **chosen, size_t *count);

#endif
