/* A strongly convex term added to the cost of a plan, described one line at a time by the smoothed
 * indicator and the smoothed maximum of Blondel, Seguy and Rolet (2018). A new regulariser is one
 * file and a row in regulariser.c. */
#ifndef SOT_REGULARISERS_REGULARISER_H
#define SOT_REGULARISERS_REGULARISER_H

#include "lib/kernels/line.h"

#include <math.h>

/* Far from any solution it stops growing, which keeps infinities out of a line search. Even the
 * square of exp(300) is finite. */
static inline double sot_bounded_exp(double exponent)
{
    return exp(fmin(exponent, 300));
}

/* The entries of a line that can carry mass. With u the line's own potential, the gain of entry k
 * is u + potential[k] - costs[k]. */
typedef struct sot_line {
    size_t count;
    const uint32_t *places;
    const double *costs, *potential;
    double epsilon;
    double weight;         /* of the line's own point */
    const double *weights; /* of the other side, by place */
    const sot_line_kernels *kernels;

    const uint32_t *groups; /* by place, numbered from 0 */
    double group_weight;
    double *group_sums; /* zero between calls */

    /* Written: the plan, and how fast each of its entries rises with its gain. */
    double *mass, *slope;
} sot_line;

typedef struct sot_regulariser {
    const char *name; /* as --reg spells it */
    /* The largest of sum(mass * gain) - penalty over masses that are not negative. The masses that
     * attain it, which are its gradient, are left in the line. */
    double (*smoothed_indicator)(const sot_line *line, double u);
    /* The same over masses that sum to the line's weight, which needs at least one entry. It sets
     * *u to the multiplier of that constraint, and returns the smoothed indicator there. */
    double (*smoothed_max)(const sot_line *line, double *u);
    /* The term itself, for the masses in the line. */
    double (*penalty)(const sot_line *line);

    /* How far to raise a potential for each unit of mass that its line lacks: the inverse of its
     * slope, made safe for a line that is empty or far from its weight. */
    double (*compliance)(double weight, double mass, double slope, double epsilon, size_t places);

    /* Entries whose gain is below -reach * epsilon carry nothing that a sum would notice. */
    double reach;
    /* Whether epsilon multiplies squared masses, rather than a density against the weights. */
    bool acts_on_masses;
    bool needs_groups; /* its lines are then the columns */
} sot_regulariser;

extern const sot_regulariser sot_entropy, sot_l2, sot_chi2, sot_group_lasso;

/* NULL if there is none. */
const sot_regulariser *sot_regulariser_for(sot_reg reg);

#endif
