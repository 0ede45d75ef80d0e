/* Lists of columns such as "x,y", "2-4" or "3-". */
#ifndef SOT_FORMATS_COLUMNS_H
#define SOT_FORMATS_COLUMNS_H

#include "lib/core/memory.h"

/* Finds the listed columns, counted from 0, in the order of the list. `names` may be NULL. */
sot_status sot_choose_columns(const char *list, const char *const *names, size_t columns,
                              sot_pool *pool, size_t **chosen, size_t *count);

#endif
