#include "lib/solvers/discrete/dense_sweep.h"

#include <string.h>

/* How far the geometry's mass for one column may be off, for each row of the largest weight. */
static const double mass_resolution = 1e-12;

static void masses_from_transform(const sot_pairs *pairs, sot_side side, const double *transform,
                                  double epsilon, sot_iterate *iterate)
{
    const sot_support *rows = &pairs->sides[side];
    for (size_t i = 0; i < rows->count; i++)
        iterate->mass[side][i] =
            rows->weights[i] *
            sot_bounded_exp((iterate->potential[side][i] - transform[i]) / epsilon);
}

/* Whether the masses summed across the rows, in units of `largest`, are too coarse for the error
 * that they show. */
static bool is_too_coarse(const sot_pairs *pairs, sot_side side, double largest,
                          sot_iterate *iterate)
{
    const sot_support *rows = &pairs->sides[side];
    const double resolution = mass_resolution * sqrt((double)rows->count) * largest;
    sot_iterate_set_required(iterate, pairs);
    sot_iterate_measure(iterate, pairs);
    bool is_coarse = iterate->error < 1e3 * resolution * (double)rows->other->count;
    for (size_t column = 0; column < rows->other->count; column++)
        is_coarse |= iterate->required[sot_opposite(side)][column] < 1e3 * resolution;
    return is_coarse;
}

/* After a transform, the other side's slopes arrive as sums of squared shares. */
static void set_slopes(const sot_pairs *pairs, const sot_sweep *sweep, sot_iterate *iterate)
{
    SOT_EACH_SIDE (side) {
        const bool schur_corrects = sweep->transforms && side != sweep->side;
        for (size_t i = 0; i < pairs->sides[side].count; i++)
            iterate->slope[side][i] =
                (iterate->mass[side][i] - (schur_corrects ? iterate->slope[side][i] : 0)) /
                sweep->epsilon;
    }
}

/* What a relaxed row carries depends on the transforms of all, through one number. That is guessed
 * from the potential that the rows had, so a second pass is seldom needed. Sets *unit to that of
 * the masses. */
static sot_status reduce_relaxed(sot_pairs *pairs, const sot_sweep *sweep, sot_reduction along,
                                 sot_iterate *iterate, double *unit)
{
    /* The heaviest row is meant to carry a unit over this. More lets it grow further before it is
     * cut off, and leaves the sums coarser. */
    const double headroom = 4;
    const sot_side side = sweep->side;
    const sot_support *rows = &pairs->sides[side];
    const double *required = iterate->required[side];
    along.row_inverse_penalty =
        sot_penalty_behind(pairs->problem->penalties[side], sweep->epsilon).inverse_penalty;
    double *weights = along.transform + 2 * sot_max_size(rows->count, rows->other->count);
    along.row_weights = weights;
    sot_iterate_set_required(iterate, pairs);
    for (int pass = 0; pass < 2; pass++) {
        *unit = headroom * required[pairs->kernels->argmax(required, rows->count)];
        along.row_level = iterate->dual[side];
        for (size_t i = 0; i < rows->count; i++)
            weights[i] = rows->weights[i] / *unit;
        SOT_TRY(sot_pairs_reduce(pairs, side, sweep->precision, along));
        memcpy(iterate->potential[side], along.transform, rows->count * sizeof(double));
        sot_iterate_relax(iterate, pairs, side, sweep->epsilon);
        *unit *=
            sot_bounded_exp(along.row_inverse_penalty * (iterate->dual[side] - along.row_level));
        const double heaviest = required[pairs->kernels->argmax(required, rows->count)] / *unit;
        if (heaviest < 1 && heaviest * headroom * headroom > 1)
            break;
    }
    return SOT_OK;
}

/* Visits the pairs once, or twice where that does not give the other side's masses. */
static sot_status visit_pairs(sot_pairs *pairs, const sot_sweep *sweep, sot_reduction along,
                              double *scratch, sot_iterate *iterate)
{
    const sot_side side = sweep->side;
    const sot_side other = sot_opposite(side);
    const sot_support *rows = &pairs->sides[side];
    double largest = rows->largest_weight;
    along.row_weights = rows->relative_weights;
    along.mass = sweep->transforms ? iterate->mass[other] : NULL;
    along.mass_squared = sweep->transforms ? iterate->slope[other] : NULL;
    if (sweep->transforms && sot_is_relaxed(pairs, side)) {
        along.transform = scratch;
        SOT_TRY(reduce_relaxed(pairs, sweep, along, iterate, &largest));
    } else {
        SOT_TRY(sot_pairs_reduce(pairs, side, sweep->precision, along));
    }
    masses_from_transform(pairs, side, along.transform, sweep->epsilon, iterate);
    /* With unequal weights the squares are too low, which errs towards short steps. */
    for (size_t column = 0; along.mass && column < rows->other->count; column++) {
        along.mass[column] *= largest;
        along.mass_squared[column] *= largest;
    }
    if (along.mass && !is_too_coarse(pairs, side, largest, iterate))
        return SOT_OK;
    const sot_reduction across = {
        .potential = iterate->potential[side], .temperature = sweep->epsilon, .transform = scratch};
    SOT_TRY(sot_pairs_reduce(pairs, other, sweep->precision, across));
    masses_from_transform(pairs, other, scratch, sweep->epsilon, iterate);
    return SOT_OK;
}

/* Squared shares are a transform at half the temperature. They count only at isolated points, for
 * which one term is enough. */
static sot_status sum_series(const sot_pairs *pairs, const sot_series *series,
                             const sot_sweep *sweep, sot_reduction along, double *scratch,
                             sot_iterate *iterate)
{
    const sot_side other = sot_opposite(sweep->side);
    SOT_TRY(sot_series_reduce(series, sweep->side, &along, false));
    if (sweep->transforms && sot_is_relaxed(pairs, sweep->side)) {
        along.transform =
            memcpy(scratch, along.transform, pairs->sides[sweep->side].count * sizeof *scratch);
        sot_iterate_relax(iterate, pairs, sweep->side, sweep->epsilon);
    }
    masses_from_transform(pairs, sweep->side, along.transform, sweep->epsilon, iterate);
    sot_reduction across = {.potential = iterate->potential[sweep->side],
                            .temperature = sweep->epsilon,
                            .transform = scratch};
    SOT_TRY(sot_series_reduce(series, other, &across, false));
    masses_from_transform(pairs, other, scratch, sweep->epsilon, iterate);
    if (!sweep->transforms)
        return SOT_OK;
    across.temperature /= 2;
    SOT_TRY(sot_series_reduce(series, other, &across, true));
    for (size_t column = 0; column < pairs->sides[other].count; column++) {
        const double weight = pairs->sides[other].weights[column];
        const double excess =
            (iterate->potential[other][column] - scratch[column]) / sweep->epsilon;
        iterate->slope[other][column] =
            fmin(weight * sot_bounded_exp(2 * excess) * weight, iterate->mass[other][column]);
    }
    return SOT_OK;
}

sot_status sot_sweep_dense(sot_pairs *pairs, sot_series *series, const sot_sweep *sweep,
                           double *scratch, sot_iterate *iterate, double *indicator)
{
    const sot_side side = sweep->side;
    const sot_side other = sot_opposite(side);
    const sot_support *rows = &pairs->sides[side];
    const size_t columns = pairs->sides[other].count;
    double *net_costs = scratch + sot_max_size(rows->count, columns);
    const sot_reduction along = {.potential = iterate->potential[other],
                                 .temperature = sweep->epsilon,
                                 .transform =
                                     sweep->transforms ? iterate->potential[side] : scratch,
                                 .net_cost = sweep->totals ? net_costs : NULL};
    SOT_TRY(series && sot_series_plan(series, sweep->epsilon, sweep->precision)
                ? sum_series(pairs, series, sweep, along, scratch, iterate)
                : visit_pairs(pairs, sweep, along, scratch, iterate));
    set_slopes(pairs, sweep, iterate);
    double excess = 0;
    for (size_t i = 0; i < rows->count; i++)
        excess += iterate->mass[side][i] - rows->weights[i];
    *indicator = sweep->epsilon * excess;
    if (sweep->totals) {
        iterate->transport_cost =
            pairs->kernels->dot(iterate->mass[side], net_costs, rows->count) +
            pairs->kernels->dot(iterate->mass[other], iterate->potential[other], columns);
        iterate->nonzeros = (double)rows->count * (double)columns;
    }
    return SOT_OK;
}
