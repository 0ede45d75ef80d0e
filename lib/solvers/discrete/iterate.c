#include "lib/solvers/discrete/iterate.h"

#include <string.h>

sot_iterate sot_iterate_create(const sot_pairs *pairs, sot_pool *pool)
{
    const size_t rows = pairs->sides[SOT_SOURCE].count;
    const size_t all = rows + pairs->sides[SOT_TARGET].count;
    double *values = SOT_NEW(pool, double, 3 * all);
    if (!values)
        return (sot_iterate){0};
    return (sot_iterate){.potential = {values, values + rows},
                         .mass = {values + all, values + all + rows},
                         .slope = {values + 2 * all, values + 2 * all + rows},
                         .error = INFINITY};
}

void sot_iterate_copy(sot_iterate *to, const sot_iterate *from, const sot_pairs *pairs)
{
    const size_t all = pairs->sides[SOT_SOURCE].count + pairs->sides[SOT_TARGET].count;
    memcpy(to->potential[SOT_SOURCE], from->potential[SOT_SOURCE], all * sizeof(double));
    memcpy(to->slope[SOT_SOURCE], from->slope[SOT_SOURCE], all * sizeof(double));
}

void sot_iterate_measure(sot_iterate *iterate, const sot_pairs *pairs)
{
    double error = 0;
    SOT_EACH_SIDE (side)
        for (size_t i = 0; i < pairs->sides[side].count; i++)
            error += fabs(iterate->mass[side][i] - pairs->sides[side].weights[i]);
    iterate->error = error;
}
