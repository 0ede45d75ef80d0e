#include "lib/solvers/discrete/dense_sweep.h"

#include <string.h>

/* How far the geometry's mass for one column may be off, for each row of the largest weight. */
static const double mass_grain = 1e-12;

static void masses_from_transform(const sot_pairs *pairs, sot_side side, const double *transform,
                                  double epsilon, sot_iterate *iterate)
{
    const sot_lines *lines = &pairs->sides[side];
    for (size_t i = 0; i < lines->count; i++)
        iterate->mass[side][i] =
            lines->weights[i] *
            sot_bounded_exp((iterate->potential[side][i] - transform[i]) / epsilon);
}

/* Whether the masses summed across the lines, in units of `largest`, are too coarse for the error
 * that they show. */
static bool is_too_coarse(const sot_pairs *pairs, sot_side side, double largest,
                          sot_iterate *iterate)
{
    const sot_lines *lines = &pairs->sides[side];
    const double grain = mass_grain * sqrt((double)lines->count) * largest;
    sot_iterate_aim(iterate, pairs);
    sot_iterate_measure(iterate, pairs);
    bool is_coarse = iterate->error < 1e3 * grain * (double)lines->other->count;
    for (size_t place = 0; place < lines->other->count; place++)
        is_coarse |= iterate->aim[sot_opposite(side)][place] < 1e3 * grain;
    return is_coarse;
}

/* After a transform, the other side's slopes arrive as sums of squared shares. */
static void set_slopes(const sot_pairs *pairs, const sot_sweep *sweep, sot_iterate *iterate)
{
    SOT_EACH_SIDE (side) {
        const bool recoils = sweep->transforms && side != sweep->side;
        for (size_t i = 0; i < pairs->sides[side].count; i++)
            iterate->slope[side][i] =
                (iterate->mass[side][i] - (recoils ? iterate->slope[side][i] : 0)) / sweep->epsilon;
    }
}

/* What a relaxed line carries depends on the transforms of all, through one number. That is guessed
 * from the potential that the lines had, so a second pass is seldom needed. Sets *unit to that of
 * the masses. */
static sot_status reduce_relaxed(sot_pairs *pairs, const sot_sweep *sweep, sot_reduction along,
                                 sot_iterate *iterate, double *unit)
{
    /* The heaviest line is meant to carry a unit over this. More lets it grow further before it is
     * cut off, and leaves the sums coarser. */
    const double headroom = 4;
    const sot_side side = sweep->side;
    const sot_lines *lines = &pairs->sides[side];
    const double *aims = iterate->aim[side];
    along.row_inverse_penalty =
        sot_penalty_behind(pairs->problem->penalties[side], sweep->epsilon).inverse_penalty;
    double *weights = along.transform + 2 * sot_max_size(lines->count, lines->other->count);
    along.row_weights = weights;
    sot_iterate_aim(iterate, pairs);
    for (int pass = 0; pass < 2; pass++) {
        *unit = headroom * aims[pairs->kernels->place_of_largest(aims, lines->count)];
        along.row_level = iterate->dual[side];
        for (size_t i = 0; i < lines->count; i++)
            weights[i] = lines->weights[i] / *unit;
        SOT_TRY(sot_pairs_reduce(pairs, side, sweep->precision, along));
        memcpy(iterate->potential[side], along.transform, lines->count * sizeof(double));
        sot_iterate_relax(iterate, pairs, side, sweep->epsilon);
        *unit *=
            sot_bounded_exp(along.row_inverse_penalty * (iterate->dual[side] - along.row_level));
        const double heaviest = aims[pairs->kernels->place_of_largest(aims, lines->count)] / *unit;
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
    const sot_lines *lines = &pairs->sides[side];
    double largest = lines->largest_weight;
    along.row_weights = lines->relative_weights;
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
    for (size_t place = 0; along.mass && place < lines->other->count; place++) {
        along.mass[place] *= largest;
        along.mass_squared[place] *= largest;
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
    for (size_t place = 0; place < pairs->sides[other].count; place++) {
        const double weight = pairs->sides[other].weights[place];
        const double excess = (iterate->potential[other][place] - scratch[place]) / sweep->epsilon;
        iterate->slope[other][place] =
            fmin(weight * sot_bounded_exp(2 * excess) * weight, iterate->mass[other][place]);
    }
    return SOT_OK;
}

sot_status sot_sweep_dense(sot_pairs *pairs, sot_series *series, const sot_sweep *sweep,
                           double *scratch, sot_iterate *iterate, double *indicator)
{
    const sot_side side = sweep->side;
    const sot_side other = sot_opposite(side);
    const sot_lines *lines = &pairs->sides[side];
    const size_t places = pairs->sides[other].count;
    double *net_costs = scratch + sot_max_size(lines->count, places);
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
    for (size_t i = 0; i < lines->count; i++)
        excess += iterate->mass[side][i] - lines->weights[i];
    *indicator = sweep->epsilon * excess;
    if (sweep->totals) {
        iterate->transport_cost =
            pairs->kernels->dot(iterate->mass[side], net_costs, lines->count) +
            pairs->kernels->dot(iterate->mass[other], iterate->potential[other], places);
        iterate->nonzeros = (double)lines->count * (double)places;
    }
    return SOT_OK;
}
