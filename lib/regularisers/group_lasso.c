/* epsilon (sum plan_ij^2 / 2 + w sum_j sum_G |plan_Gj|): each group's part of the l2 plan of a
 * column is shortened by w, and vanishes if it is shorter than that. */
#include "lib/regularisers/regulariser.h"

#include <math.h>

static double *group_of(const sot_row *row, size_t k)
{
    return &row->group_sums[row->groups[row->indices[k]]];
}

static void add_squares_by_group(const sot_row *row)
{
    for (size_t k = 0; k < row->count; k++)
        *group_of(row, k) += row->mass[k] * row->mass[k];
}

static double smoothed_indicator(const sot_row *row, double u)
{
    sot_l2.smoothed_indicator(row, u);
    add_squares_by_group(row);
    const double weight = row->group_weight;
    for (size_t k = 0; k < row->count; k++) {
        /* A group's first entry turns its sum into -1 / norm, or into 0 if it vanishes. */
        double *sum = group_of(row, k);
        if (*sum > 0)
            *sum = *sum > weight * weight ? -1 / sqrt(*sum) : 0;
        const double along = row->mass[k] * *sum;
        const double kept = *sum < 0 ? 1 + weight * *sum : 0;
        row->slope[k] *= kept + (1 - kept) * along * along;
        row->mass[k] *= kept > 0 ? kept : 0;
    }
    for (size_t k = 0; k < row->count; k++)
        *group_of(row, k) = 0;
    return row->epsilon / 2 * row->kernels->dot(row->mass, row->mass, row->count);
}

static double excess_at(const sot_row *row, double u, double *indicator)
{
    *indicator = smoothed_indicator(row, u);
    return row->kernels->sum(row->mass, row->count) - row->weight;
}

/* There is no closed form, so this is a search (false position, in the Illinois form): too slow for
 * a semi-dual, but it fits the columns at the start of a stage and brings back empty ones. */
static double smoothed_max(const sot_row *row, double *u)
{
    /* Only bounds a search that stalls before rounding ends it. A trial is a pass over the row. */
    enum { MOST_TRIALS = 60 };
    double indicator = 0;
    double ends[2];
    sot_l2.smoothed_max(row, &ends[0]);
    *u = ends[1] = ends[0] + row->epsilon * row->group_weight;
    double excesses[2];
    for (int end = 0; end < 2; end++)
        excesses[end] = excess_at(row, ends[end], &indicator);
    for (int trial = 0, last = -1; trial < MOST_TRIALS && excesses[0] < 0 && excesses[1] > 0;
         trial++) {
        *u = ends[0] + (ends[1] - ends[0]) * excesses[0] / (excesses[0] - excesses[1]);
        const double excess = excess_at(row, *u, &indicator);
        if (fabs(excess) < 1e-15 * row->weight || *u <= ends[0] || *u >= ends[1])
            break;
        const int end = excess > 0;
        excesses[!end] /= end == last ? 2 : 1;
        ends[end] = *u;
        excesses[end] = excess;
        last = end;
    }
    return indicator;
}

static double penalty(const sot_row *row)
{
    add_squares_by_group(row);
    double norms = 0;
    for (size_t k = 0; k < row->count; k++) {
        norms += sqrt(*group_of(row, k));
        *group_of(row, k) = 0;
    }
    return sot_l2.penalty(row) + row->epsilon * row->group_weight * norms;
}

static double inverse_hessian(double weight, double mass, double slope, double epsilon,
                              size_t columns)
{
    return sot_l2.inverse_hessian(weight, mass, slope, epsilon, columns);
}

const sot_regulariser sot_group_lasso = {.name = "group-lasso",
                                         .smoothed_indicator = smoothed_indicator,
                                         .smoothed_max = smoothed_max,
                                         .penalty = penalty,
                                         .inverse_hessian = inverse_hessian,
                                         .acts_on_masses = true,
                                         .needs_groups = true};
