/* epsilon KL(plan | a x b), whose plan is a_i b_j exp(gain / epsilon). */
#include "lib/regularisers/regulariser.h"

#include <math.h>

enum { REACH = 37 }; /* exp(-37) is below the rounding of a double */

/* Leaves b_j exp((least - net cost) / epsilon) in the line, and returns their sum. */
static double shape(const sot_line *line, double least)
{
    line->kernels->gibbs(line->costs, line->potential, line->count, least, line->epsilon,
                         line->mass);
    for (size_t k = 0; k < line->count; k++)
        line->mass[k] *= line->weights[line->places[k]];
    return line->kernels->sum(line->mass, line->count);
}

static void scale(const sot_line *line, double factor)
{
    const double rate = 1 / line->epsilon;
    for (size_t k = 0; k < line->count; k++) {
        line->mass[k] *= factor;
        line->slope[k] = line->mass[k] * rate;
    }
}

static double smoothed_indicator(const sot_line *line, double u)
{
    const double least = line->kernels->least_net_cost(line->costs, line->potential, line->count);
    const double factor = line->weight * sot_bounded_exp((u - least) / line->epsilon);
    const double sum = shape(line, least);
    scale(line, factor);
    return line->epsilon * (sum * factor - line->weight);
}

static double smoothed_max(const sot_line *line, double *u)
{
    const double least = line->kernels->least_net_cost(line->costs, line->potential, line->count);
    const double sum = shape(line, least);
    scale(line, line->weight / sum);
    *u = least - line->epsilon * log(sum);
    return 0;
}

static double penalty(const sot_line *line)
{
    double sum = line->weight;
    for (size_t k = 0; k < line->count; k++)
        if (line->mass[k] > 0)
            sum += line->mass[k] *
                   (log(line->mass[k] / line->weight / line->weights[line->places[k]]) - 1);
    return line->epsilon * sum;
}

/* Far from the weight, this makes the step that of Sinkhorn's iteration, epsilon log(weight /
 * mass). Near it, the step is Newton's, which is far longer where the mass comes from rows that
 * have nowhere else to go. */
static double compliance(double weight, double mass, double slope, double epsilon, size_t places)
{
    (void)places;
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
                                     .compliance = compliance,
                                     .reach = REACH};
