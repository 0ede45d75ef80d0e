/* Matches the columns of two tables by name. */
#ifndef SOT_FORMATS_MATCHING_H
#define SOT_FORMATS_MATCHING_H

#include "lib/core/memory.h"

typedef struct sot_named_columns {
    const char *const *names; /* or NULL */
    size_t count;
    const char *owner; /* for messages */
} sot_named_columns;

/* Sets, for each wanted column, the given one of its name; `theta[1,2]` is `theta.1.2`. If some
 * name is missing they go by position, and *is_matched is false. */
sot_status sot_find_columns(sot_named_columns wanted, sot_named_columns given, size_t *order,
                            bool *is_matched);

/* For columns that go by position. Fails if their numbers differ, or one name has two places;
 * otherwise gives a notice if the names differ. */
sot_status sot_check_positions(sot_named_columns wanted, sot_named_columns given,
                               sot_notice_fn notice, void *notice_data);

#endif
