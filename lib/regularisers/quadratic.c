/* (epsilon / 2) sum plan_ij^2 / w_ij, whose plan is w_ij max(gain, 0) / epsilon. The l2 regulariser
 * has w = 1, and chi2 has w = a_i b_j. */
#include "lib/regularisers/regulariser.h"

#include <math.h>

static void l2_slopes(const sot_line *line)
{
    const double slope = 1 / line->epsilon;
#pragma omp simd
    for (size_t k = 0; k < line->count; k++)
        line->slope[k] = slope;
}

static void chi2_slopes(const sot_line *line)
{
    const double factor = line->weight / line->epsilon;
    for (size_t k = 0; k < line->count; k++)
        line->slope[k] = factor * line->weights[line->places[k]];
}

/* Gains are height - (net cost - origin), so that a tiny height is not lost in a large origin. */
static double fill(const sot_line *line, double origin, double height)
{
    return line->kernels->ramp(line->costs, line->potential, line->count, origin, height,
                               line->slope, line->mass) /
           2;
}

/* Projection onto the simplex by Michelot's method: the level that would fill the line if all
 * entries below the last level took part. Each round is linear and at least halves either the
 * entries in play or the change of level, so a few suffice. */
static double project(const sot_line *line, double *u)
{
    const double origin = line->kernels->least_net_cost(line->costs, line->potential, line->count);
    double height = INFINITY;
    for (;;) {
        double sums[2];
        line->kernels->sums_below(line->costs, line->potential, line->slope, line->count, origin,
                                  height, sums);
        const double lower = (line->weight + sums[1]) / sums[0];
        if (!(lower < height))
            break;
        height = lower;
    }
    *u = origin + height;
    return fill(line, origin, height);
}

static double squares(const sot_line *line)
{
    double sum = 0;
    for (size_t k = 0; k < line->count; k++)
        sum += line->mass[k] * line->mass[k] / line->slope[k];
    return sum / 2;
}

static double l2_indicator(const sot_line *line, double u)
{
    l2_slopes(line);
    return fill(line, u, 0);
}

static double l2_max(const sot_line *line, double *u)
{
    l2_slopes(line);
    return project(line, u);
}

static double l2_penalty(const sot_line *line)
{
    l2_slopes(line);
    return squares(line);
}

static double l2_compliance(double weight, double mass, double slope, double epsilon, size_t places)
{
    (void)weight;
    (void)mass;
    (void)places;
    return 1 / fmax(slope, 1 / epsilon);
}

const sot_regulariser sot_l2 = {.name = "l2",
                                .smoothed_indicator = l2_indicator,
                                .smoothed_max = l2_max,
                                .penalty = l2_penalty,
                                .compliance = l2_compliance,
                                .acts_on_masses = true};

static double chi2_indicator(const sot_line *line, double u)
{
    chi2_slopes(line);
    return fill(line, u, 0);
}

static double chi2_max(const sot_line *line, double *u)
{
    chi2_slopes(line);
    return project(line, u);
}

static double chi2_penalty(const sot_line *line)
{
    chi2_slopes(line);
    return squares(line);
}

static double chi2_compliance(double weight, double mass, double slope, double epsilon,
                              size_t places)
{
    (void)mass;
    return 1 / fmax(slope, weight / ((double)places * epsilon));
}

const sot_regulariser sot_chi2 = {.name = "chi2",
                                  .smoothed_indicator = chi2_indicator,
                                  .smoothed_max = chi2_max,
                                  .penalty = chi2_penalty,
                                  .compliance = chi2_compliance};
