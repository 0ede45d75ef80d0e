/* A plan that can be read one row at a time, and so need never be held. */
#ifndef SOT_DISCRETE_PLAN_ROWS_H
#define SOT_DISCRETE_PLAN_ROWS_H

#include "lib/core/error.h"

/* Valid until the next row is read. Columns that are not listed carry nothing. */
typedef struct sot_sparse_entries {
    size_t count;
    const uint32_t *indices;
    const double *mass;
} sot_sparse_entries;

typedef struct sot_plan_rows {
    sot_side side;        /* of the rows: the target for a transposed plan */
    size_t rows, columns; /* the sizes of that side and of the other */
    void *data;
    sot_status (*read)(void *data, size_t row, sot_sparse_entries *entries);
} sot_plan_rows;

#endif
