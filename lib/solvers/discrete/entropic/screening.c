#include "lib/solvers/discrete/entropic/screening.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct ranked {
    double need; /* epsilon log(a_i / (K 1)_i) */
    size_t index;
} ranked;

static int compare_needs(const void *left, const void *right)
{
    const ranked *a = left;
    const ranked *b = right;
    return a->need != b->need ? (a->need < b->need) - (a->need > b->need)
                              : (a->index > b->index) - (a->index < b->index);
}

static sot_status allocate(const sot_pairs *pairs, sot_side side, sot_pool *pool,
                           sot_screened_side *screened)
{
    const sot_options *options = pairs->problem->options;
    const uint64_t budget = side == SOT_SOURCE ? options->source_budget : options->target_budget;
    const char *name = side == SOT_SOURCE ? "source" : "target";
    if (budget > pairs->problem->sides[side].count)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "⟦%s-budget⟧ is above the %zu %s points", name,
                        pairs->problem->sides[side].count, name);
    const size_t all = pairs->sides[side].count;
    const size_t count = budget ? sot_min_size(budget, all) : all;
    *screened = (sot_screened_side){.count = count,
                                    .active = SOT_NEW(pool, size_t, count),
                                    .floor = sot_pool_filled(pool, all, -INFINITY),
                                    .keys = SOT_NEW(pool, double, count * pairs->key_dim),
                                    .weights = SOT_NEW(pool, double, count),
                                    .fixed_transform = sot_pool_filled(pool, count, INFINITY)};
    SOT_TRY(sot_pool_status(pool));
    for (size_t k = 0; k < count; k++)
        screened->active[k] = k;
    return SOT_OK;
}

/* Picks the active points, and gives the need of the last of them. */
static sot_status choose_active(sot_pairs *pairs, sot_side side, double epsilon, sot_pool *pool,
                                const sot_screened_side *screened, double *threshold)
{
    const sot_support *support = &pairs->sides[side];
    const sot_support *other = &pairs->sides[sot_opposite(side)];
    double *unweighting = SOT_NEW(pool, double, other->count);
    double *transform = SOT_NEW(pool, double, support->count);
    ranked *ranks = SOT_NEW(pool, ranked, support->count);
    SOT_TRY(sot_pool_status(pool));
    for (size_t j = 0; j < other->count; j++)
        unweighting[j] = -epsilon * log(other->weights[j]);
    const sot_reduction rule = {
        .potential = unweighting, .temperature = epsilon, .transform = transform};
    SOT_TRY(sot_pairs_reduce(pairs, side, SOT_PRECISION_DOUBLE, rule));
    for (size_t i = 0; i < support->count; i++)
        ranks[i] = (ranked){epsilon * log(support->weights[i]) + transform[i], i};
    qsort(ranks, support->count, sizeof *ranks, compare_needs);
    *threshold = ranks[screened->count - 1].need;
    for (size_t k = 0; k < screened->count; k++)
        screened->active[k] = ranks[k].index;
    qsort(screened->active, screened->count, sizeof *screened->active, sot_compare_sizes);
    /* The point of least need is the one that the floors alone fill most. */
    if ((*threshold - ranks[support->count - 1].need) / epsilon > 100)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "at this epsilon, screened points would carry over 1e43 times their "
                        "weight: raise epsilon or the budgets, or use ⟦method=sinkhorn⟧");
    return SOT_OK;
}

static void gather_active(const sot_pairs *pairs, sot_side side, const sot_screened_side *screened)
{
    const size_t dim = pairs->key_dim;
    for (size_t k = 0; k < screened->count; k++) {
        const size_t index = screened->active[k];
        memcpy(screened->keys + k * dim, pairs->sides[side].keys + index * dim,
               dim * sizeof(double));
        screened->weights[k] = pairs->sides[side].weights[index];
    }
}

static sot_status transform_fixed(sot_pairs *pairs, sot_side side, double epsilon, sot_pool *pool,
                                  const sot_screened_side sides[2])
{
    const sot_screened_side *other = &sides[sot_opposite(side)];
    const sot_support *opposite = &pairs->sides[sot_opposite(side)];
    if (other->count == opposite->count)
        return SOT_OK;
    double *weights = sot_pool_copy(pool, opposite->weights, opposite->count, sizeof *weights);
    SOT_TRY(sot_pool_status(pool));
    for (size_t k = 0; k < other->count; k++)
        weights[other->active[k]] = 0;
    const sot_reduction rule = {.potential = other->floor,
                                .weights = weights,
                                .temperature = epsilon,
                                .transform = sides[side].fixed_transform};
    return sot_geometry_reduce(sot_pairs_geometry(pairs, side, SOT_PRECISION_DOUBLE),
                               sides[side].keys, sides[side].count, &rule, 1);
}

/* With xi and zeta the two thresholds, the paper's epsilon is (xi zeta)^(1/4) and its kappa is
 * (zeta / xi)^(1/2); scalings are at least epsilon / kappa for rows, and epsilon kappa for columns.
 */
static sot_status set_floors(const sot_pairs *pairs, double epsilon, const double thresholds[2],
                             sot_screened_side sides[2])
{
    SOT_EACH_SIDE (side) {
        const double apart = (thresholds[sot_opposite(side)] - thresholds[side]) / 2;
        const double level = (thresholds[SOT_SOURCE] + thresholds[SOT_TARGET]) / 4 - apart;
        sides[side].log_kappa = apart / epsilon;
        if (fabs(sides[side].log_kappa) > 100)
            return SOT_FAIL(SOT_ERROR_ARGUMENT,
                            "at this epsilon, screening would scale the marginals by over 1e43: "
                            "raise epsilon, or use ⟦method=sinkhorn⟧");
        for (size_t i = 0; i < pairs->sides[side].count; i++)
            sides[side].floor[i] = level - epsilon * log(pairs->sides[side].weights[i]);
    }
    return SOT_OK;
}

sot_status sot_screen(sot_pairs *pairs, double epsilon, sot_pool *pool, sot_screened_side sides[2])
{
    bool screens = false;
    SOT_EACH_SIDE (side) {
        SOT_TRY(allocate(pairs, side, pool, &sides[side]));
        screens = screens || sides[side].count < pairs->sides[side].count;
    }
    double thresholds[2] = {0, 0};
    SOT_EACH_SIDE (side) {
        if (screens)
            SOT_TRY(choose_active(pairs, side, epsilon, pool, &sides[side], &thresholds[side]));
        gather_active(pairs, side, &sides[side]);
    }
    if (!screens)
        return SOT_OK;
    SOT_TRY(set_floors(pairs, epsilon, thresholds, sides));
    SOT_EACH_SIDE (side)
        SOT_TRY(transform_fixed(pairs, side, epsilon, pool, sides));
    return SOT_OK;
}
