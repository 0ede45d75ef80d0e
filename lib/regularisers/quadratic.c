/* (epsilon / 2) sum plan_ij^2 / w_ij, whose plan is w_ij max(gain, 0) / epsilon. The l2 regulariser
 * has w = 1, and chi2 has w = a_i b_j. */
#include "lib/regularisers/regulariser.h"

#include <math.h>

static void l2_slopes(const sot_row *row)
{
    const double slope = 1 / row->epsilon;
#pragma omp simd
    for (size_t k = 0; k < row->count; k++)
        row->slope[k] = slope;
}

static void chi2_slopes(const sot_row *row)
{
    const double factor = row->weight / row->epsilon;
    for (size_t k = 0; k < row->count; k++)
        row->slope[k] = factor * row->weights[row->indices[k]];
}

/* Gains are height - (net cost - origin), so that a tiny height is not lost in a large origin. */
static double fill(const sot_row *row, double origin, double height)
{
    return row->kernels->ramp(row->costs, row->potential, row->count, origin, height, row->slope,
                              row->mass) /
           2;
}

/* Projection onto the simplex by Michelot's method: the level that would fill the row if all
 * entries below the last level took part. Each round is linear and at least halves either the
 * entries in play or the change of level, so a few suffice. */
static double project(const sot_row *row, double *u)
{
    const double origin = row->kernels->least_net_cost(row->costs, row->potential, row->count);
    double height = INFINITY;
    for (;;) {
        double sums[2];
        row->kernels->sums_below(row->costs, row->potential, row->slope, row->count, origin, height,
                                 sums);
        const double lower = (row->weight + sums[1]) / sums[0];
        if (!(lower < height))
            break;
        height = lower;
    }
    *u = origin + height;
    return fill(row, origin, height);
}

static double squares(const sot_row *row)
{
    double sum = 0;
    for (size_t k = 0; k < row->count; k++)
        sum += row->mass[k] * row->mass[k] / row->slope[k];
    return sum / 2;
}

static double l2_indicator(const sot_row *row, double u)
{
    l2_slopes(row);
    return fill(row, u, 0);
}

static double l2_max(const sot_row *row, double *u)
{
    l2_slopes(row);
    return project(row, u);
}

static double l2_penalty(const sot_row *row)
{
    l2_slopes(row);
    return squares(row);
}

static double l2_inverse_hessian(double weight, double mass, double slope, double epsilon,
                                 size_t columns)
{
    (void)weight;
    (void)mass;
    (void)columns;
    return 1 / fmax(slope, 1 / epsilon);
}

const sot_regulariser sot_l2 = {.name = "l2",
                                .smoothed_indicator = l2_indicator,
                                .smoothed_max = l2_max,
                                .penalty = l2_penalty,
                                .inverse_hessian = l2_inverse_hessian,
                                .acts_on_masses = true};

static double chi2_indicator(const sot_row *row, double u)
{
    chi2_slopes(row);
    return fill(row, u, 0);
}

static double chi2_max(const sot_row *row, double *u)
{
    chi2_slopes(row);
    return project(row, u);
}

static double chi2_penalty(const sot_row *row)
{
    chi2_slopes(row);
    return squares(row);
}

static double chi2_inverse_hessian(double weight, double mass, double slope, double epsilon,
                                   size_t columns)
{
    (void)mass;
    return 1 / fmax(slope, weight / ((double)columns * epsilon));
}

const sot_regulariser sot_chi2 = {.name = "chi2",
                                  .smoothed_indicator = chi2_indicator,
                                  .smoothed_max = chi2_max,
                                  .penalty = chi2_penalty,
                                  .inverse_hessian = chi2_inverse_hessian};
