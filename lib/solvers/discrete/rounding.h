/* Moves a plan onto exact marginals, by at most twice their violation, in linear memory.
 *
 * Rows that carry too much are scaled down (Altschuler, Weed and Rigollet, 2017). What is then
 * missing goes to at most n + m entries, so that a sparse plan stays sparse. If that would use a
 * forbidden pair, the plan is instead corrected along a spanning tree of its heaviest entries. */
#ifndef SOT_DISCRETE_ROUNDING_H
#define SOT_DISCRETE_ROUNDING_H

#include "lib/core/memory.h"
#include "lib/solvers/discrete/plan_rows.h"

typedef struct sot_rounding_spec {
    sot_plan_rows plan;
    const double *row_weights, *column_weights;            /* with equal sums */
    double (*cost)(void *data, size_t row, size_t column); /* is given the plan's data */
    double huge; /* costs from here up are avoided like forbidden ones, where that can be done */
} sot_rounding_spec;

typedef struct sot_patch {
    uint32_t row, column;
    double amount;
} sot_patch;

/* The rounded plan is row_scale * plan * column_scale + patches. */
typedef struct sot_rounding {
    double *row_scale, *column_scale;
    sot_patch *patches;  /* in the order of their rows */
    size_t *first_patch; /* of each row, and one past the last */
} sot_rounding;

/* Fails with SOT_ERROR_INPUT where forbidden pairs stand in the way. */
sot_status sot_rounding_find(const sot_rounding_spec *spec, sot_pool *pool, sot_rounding *rounding);

/* Rounds one row in place, given with a mass for every column. */
void sot_rounding_apply(const sot_rounding *rounding, size_t row, size_t columns, double *mass);

#endif
