/* epsilon (sum plan_ij^2 / 2 + w sum_j sum_G |plan_Gj|): each group's part of the l2 plan of a
 * column is shortened by w, and vanishes if it is shorter than that. */
#include "lib/regularisers/regulariser.h"

#include <math.h>

static double *group_of(const sot_line *line, size_t k)
{
    return &line->group_sums[line->groups[line->places[k]]];
}

static void add_squares_by_group(const sot_line *line)
{
    for (size_t k = 0; k < line->count; k++)
        *group_of(line, k) += line->mass[k] * line->mass[k];
}

static double smoothed_indicator(const sot_line *line, double u)
{
    sot_l2.smoothed_indicator(line, u);
    add_squares_by_group(line);
    const double weight = line->group_weight;
    for (size_t k = 0; k < line->count; k++) {
        /* A group's first entry turns its sum into -1 / norm, or into 0 if it vanishes. */
        double *sum = group_of(line, k);
        if (*sum > 0)
            *sum = *sum > weight * weight ? -1 / sqrt(*sum) : 0;
        const double along = line->mass[k] * *sum;
        const double kept = *sum < 0 ? 1 + weight * *sum : 0;
        line->slope[k] *= kept + (1 - kept) * along * along;
        line->mass[k] *= kept > 0 ? kept : 0;
    }
    for (size_t k = 0; k < line->count; k++)
        *group_of(line, k) = 0;
    return line->epsilon / 2 * line->kernels->dot(line->mass, line->mass, line->count);
}

static double excess_at(const sot_line *line, double u, double *indicator)
{
    *indicator = smoothed_indicator(line, u);
    return line->kernels->sum(line->mass, line->count) - line->weight;
}

/* There is no closed form, so this is a search (false position, in the Illinois form): too slow for
 * a semi-dual, but it places the columns at the start of a stage and brings back empty ones. */
static double smoothed_max(const sot_line *line, double *u)
{
    /* Only bounds a search that stalls before rounding ends it. A trial is a pass over the line. */
    enum { MOST_TRIALS = 60 };
    double indicator = 0;
    double ends[2];
    sot_l2.smoothed_max(line, &ends[0]);
    *u = ends[1] = ends[0] + line->epsilon * line->group_weight;
    double excesses[2];
    for (int end = 0; end < 2; end++)
        excesses[end] = excess_at(line, ends[end], &indicator);
    for (int trial = 0, last = -1; trial < MOST_TRIALS && excesses[0] < 0 && excesses[1] > 0;
         trial++) {
        *u = ends[0] + (ends[1] - ends[0]) * excesses[0] / (excesses[0] - excesses[1]);
        const double excess = excess_at(line, *u, &indicator);
        if (fabs(excess) < 1e-15 * line->weight || *u <= ends[0] || *u >= ends[1])
            break;
        const int end = excess > 0;
        excesses[!end] /= end == last ? 2 : 1;
        ends[end] = *u;
        excesses[end] = excess;
        last = end;
    }
    return indicator;
}

static double penalty(const sot_line *line)
{
    add_squares_by_group(line);
    double norms = 0;
    for (size_t k = 0; k < line->count; k++) {
        norms += sqrt(*group_of(line, k));
        *group_of(line, k) = 0;
    }
    return sot_l2.penalty(line) + line->epsilon * line->group_weight * norms;
}

static double compliance(double weight, double mass, double slope, double epsilon, size_t places)
{
    return sot_l2.compliance(weight, mass, slope, epsilon, places);
}

const sot_regulariser sot_group_lasso = {.name = "group-lasso",
                                         .smoothed_indicator = smoothed_indicator,
                                         .smoothed_max = smoothed_max,
                                         .penalty = penalty,
                                         .compliance = compliance,
                                         .acts_on_masses = true,
                                         .needs_groups = true};
