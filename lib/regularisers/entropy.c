/* epsilon KL(plan | a x b), whose plan is a_i b_j exp(gain / epsilon). */
#include "lib/regularisers/regulariser.h"

#include <math.h>

enum { REACH = 37 }; /* exp(-37) is below the rounding of a double */

/* Leaves b_j exp((least - net cost) / epsilon) in the row, and returns their sum. */
static double shape(const sot_row *row, double least)
{
    row->kernels->gibbs(row->costs, row->potential, row->count, least, row->epsilon, row->mass);
    for (size_t k = 0; k < row->count; k++)
        row->mass[k] *= row->weights[row->indices[k]];
    return row->kernels->sum(row->mass, row->count);
}

static void scale(const sot_row *row, double factor)
{
    const double rate = 1 / row->epsilon;
    for (size_t k = 0; k < row->count; k++) {
        row->mass[k] *= factor;
        row->slope[k] = row->mass[k] * rate;
    }
}

static double smoothed_indicator(const sot_row *row, double u)
{
    const double least = row->kernels->least_net_cost(row->costs, row->potential, row->count);
    const double factor = row->weight * sot_bounded_exp((u - least) / row->epsilon);
    const double sum = shape(row, least);
    scale(row, factor);
    return row->epsilon * (sum * factor - row->weight);
}

static double smoothed_max(const sot_row *row, double *u)
{
    const double least = row->kernels->least_net_cost(row->costs, row->potential, row->count);
    const double sum = shape(row, least);
    scale(row, row->weight / sum);
    *u = least - row->epsilon * log(sum);
    return 0;
}

static double penalty(const sot_row *row)
{
    double sum = row->weight;
    for (size_t k = 0; k < row->count; k++)
        if (row->mass[k] > 0)
            sum += row->mass[k] *
                   (log(row->mass[k] / row->weight / row->weights[row->indices[k]]) - 1);
    return row->epsilon * sum;
}

/* Far from the weight, this makes the step that of Sinkhorn's iteration, epsilon log(weight /
 * mass). Near it, the step is Newton's, which is far longer where the mass comes from rows that
 * have nowhere else to go. */
static double inverse_hessian(double weight, double mass, double slope, double epsilon,
                              size_t columns)
{
    (void)columns;
    const double ratio = fmax(mass / weight, exp(-REACH));
    const double log_ratio = log(ratio);
    /* Larger added terms are safer and slower: the first turns to Sinkhorn's step nearer the
     * weight, and the second bounds how much longer Newton's may be. */
    const double softness =
        fmax(slope, 0) * epsilon / (ratio * weight) + 3 * fabs(log_ratio) + 1e-4;
    return epsilon / weight * (ratio == 1 ? 1 : log_ratio / (ratio - 1)) / fmin(softness, 1);
}

const sot_regulariser sot_entropy = {.name = "entropy",
                                     .smoothed_indicator = smoothed_indicator,
                                     .smoothed_max = smoothed_max,
                                     .penalty = penalty,
                                     .inverse_hessian = inverse_hessian,
                                     .reach = REACH};
