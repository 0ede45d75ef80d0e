#include "lib/solvers/discrete/iterate.h"

#include <string.h>

sot_iterate sot_iterate_create(const sot_pairs *pairs, sot_pool *pool)
{
    const size_t rows = pairs->sides[SOT_SOURCE].count;
    const size_t all = rows + pairs->sides[SOT_TARGET].count;
    double *values = SOT_NEW(pool, double, 4 * all);
    if (!values)
        return (sot_iterate){0};
    SOT_EACH_SIDE (side)
        memcpy(values + 3 * all + side * rows, pairs->sides[side].weights,
               pairs->sides[side].count * sizeof *values);
    return (sot_iterate){.potential = {values, values + rows},
                         .mass = {values + all, values + all + rows},
                         .slope = {values + 2 * all, values + 2 * all + rows},
                         .required = {values + 3 * all, values + 3 * all + rows},
                         .error = INFINITY};
}

void sot_iterate_copy(sot_iterate *to, const sot_iterate *from, const sot_pairs *pairs)
{
    const size_t all = pairs->sides[SOT_SOURCE].count + pairs->sides[SOT_TARGET].count;
    memcpy(to->potential[SOT_SOURCE], from->potential[SOT_SOURCE], all * sizeof(double));
    memcpy(to->slope[SOT_SOURCE], from->slope[SOT_SOURCE], all * sizeof(double));
}

static double find_required(sot_iterate *iterate, const sot_support *rows, sot_side side,
                            sot_marginal_penalty penalty)
{
    const sot_weighted_side weighted = {rows->count, rows->weights, iterate->potential[side],
                                        rows->cut_off_weight};
    return sot_find_required(penalty, &weighted, iterate->required[side]);
}

void sot_iterate_set_required(sot_iterate *iterate, const sot_pairs *pairs)
{
    SOT_EACH_SIDE (side) {
        const sot_support *rows = &pairs->sides[side];
        iterate->dual[side] =
            sot_is_relaxed(pairs, side)
                ? find_required(iterate, rows, side, pairs->problem->penalties[side])
                : pairs->kernels->dot(rows->weights, iterate->potential[side], rows->count);
    }
}

void sot_iterate_relax(sot_iterate *iterate, const sot_pairs *pairs, sot_side side, double epsilon)
{
    const sot_marginal_penalty penalty = pairs->problem->penalties[side];
    const double dual = iterate->dual[side] =
        find_required(iterate, &pairs->sides[side], side, sot_penalty_behind(penalty, epsilon));
    double *potential = iterate->potential[side];
    for (size_t i = 0; i < pairs->sides[side].count; i++)
        potential[i] = sot_relaxed_potential(penalty, epsilon, potential[i], dual);
}

void sot_iterate_measure(sot_iterate *iterate, const sot_pairs *pairs)
{
    double error = 0;
    SOT_EACH_SIDE (side)
        for (size_t i = 0; i < pairs->sides[side].count; i++)
            error += fabs(iterate->mass[side][i] - iterate->required[side][i]);
    iterate->error = error;
}
