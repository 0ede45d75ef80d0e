/* epsilon (sum plan_ij^2 / 2 + w sum_j sum_G |plan_Gj|): each group's part of the l2 plan of a
 * column is shortened by w, and vanishes if it is shorter than that. */
#include "lib/solvers/discrete/regulariser.h"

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
    for (size_t k = 0; k < line->count; k++) {
        const double norm = sqrt(*group_of(line, k));
        if (norm > line->group_weight) {
            const double along = line->mass[k] / norm;
            line->slope[k] *= 1 - line->group_weight / norm * (1 - along * along);
            line->mass[k] = along * (norm - line->group_weight);
        } else {
            line->slope[k] = line->mass[k] = 0;
        }
    }
    for (size_t k = 0; k < line->count; k++)
        *group_of(line, k) = 0;
    return line->epsilon / 2 * line->kernels->dot(line->mass, line->mass, line->count);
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

const sot_regulariser sot_group_lasso = {.smoothed_indicator = smoothed_indicator,
                                         .penalty = penalty,
                                         .compliance = compliance,
                                         .acts_on_masses = true,
                                         .needs_groups = true};
