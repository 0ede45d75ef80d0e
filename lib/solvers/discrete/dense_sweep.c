#include "lib/solvers/discrete/dense_sweep.h"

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

/* Whether the masses summed across the lines are too coarse for the error that they show. */
static bool is_too_coarse(const sot_pairs *pairs, sot_side side, sot_iterate *iterate)
{
    const sot_lines *lines = &pairs->sides[side];
    const sot_lines *other = &pairs->sides[sot_opposite(side)];
    const double grain = mass_grain * sqrt((double)lines->count) * lines->largest_weight;
    sot_iterate_measure(iterate, pairs);
    return other->least_weight < 1e3 * grain || iterate->error < 1e3 * grain * (double)other->count;
}

/* After a transform, the other side's slopes arrive as sums of squared shares. With unequal weights
 * those are too low, which errs towards short steps. */
static void set_slopes(const sot_pairs *pairs, const sot_sweep *sweep, sot_iterate *iterate)
{
    SOT_EACH_SIDE (side) {
        const bool recoils = sweep->transforms && side != sweep->side;
        const double unit = pairs->sides[sweep->side].largest_weight;
        for (size_t i = 0; i < pairs->sides[side].count; i++)
            iterate->slope[side][i] =
                (iterate->mass[side][i] - (recoils ? unit * iterate->slope[side][i] : 0)) /
                sweep->epsilon;
    }
}

sot_status sot_sweep_dense(sot_pairs *pairs, const sot_sweep *sweep, double *scratch,
                           sot_iterate *iterate, double *indicator)
{
    const sot_side side = sweep->side;
    const sot_side other = sot_opposite(side);
    const sot_lines *lines = &pairs->sides[side];
    const size_t places = pairs->sides[other].count;
    double *net_costs = scratch + sot_max_size(lines->count, places);
    const sot_reduction along = {.potential = iterate->potential[other],
                                 .temperature = sweep->epsilon,
                                 .row_weights = lines->relative_weights,
                                 .transform =
                                     sweep->transforms ? iterate->potential[side] : scratch,
                                 .net_cost = sweep->totals ? net_costs : NULL,
                                 .mass = sweep->transforms ? iterate->mass[other] : NULL,
                                 .mass_squared = sweep->transforms ? iterate->slope[other] : NULL};
    SOT_TRY(sot_pairs_reduce(pairs, side, sweep->precision, along));
    masses_from_transform(pairs, side, along.transform, sweep->epsilon, iterate);
    for (size_t place = 0; along.mass && place < places; place++)
        along.mass[place] *= lines->largest_weight;
    if (!along.mass || is_too_coarse(pairs, side, iterate)) {
        const sot_reduction across = {.potential = iterate->potential[side],
                                      .temperature = sweep->epsilon,
                                      .transform = scratch};
        SOT_TRY(sot_pairs_reduce(pairs, other, sweep->precision, across));
        masses_from_transform(pairs, other, scratch, sweep->epsilon, iterate);
    }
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
