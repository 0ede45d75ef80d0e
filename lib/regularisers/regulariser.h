/* A strongly convex term added to the cost of a plan, described one row at a time by the smoothed
 * indicator and the smoothed maximum of Blondel, Seguy and Rolet (2018). A new regulariser is one
 * file and a row in regulariser.c. */
#ifndef SOT_REGULARISERS_REGULARISER_H
#define SOT_REGULARISERS_REGULARISER_H

#include "lib/kernels/row.h"

#include <math.h>

/* Far from any solution it stops growing, which keeps infinities out of a line search. Even the
 * square of exp(300) is finite. */
static inline double sot_bounded_exp(double exponent)
{
    return exp(fmin(exponent, 300));
}

/* The entries of a row that can carry mass. With u the row's own potential, the gain of entry k
 * is u + potential[k] - costs[k]. */
typedef struct sot_row {
    size_t count;
    const uint32_t *indices;
    const double *costs, *potential;
    double epsilon;
    double weight;         /* of the row's own point */
    const double *weights; /* of the other side, by column */
    const sot_row_kernels *kernels;

    const uint32_t *groups; /* by column, numbered from 0 */
    double group_weight;
    double *group_sums; /* zero between calls */

    /* Written: the plan, and how fast each of its entries rises with its gain. */
    double *mass, *slope;
} sot_row;

typedef struct sot_regulariser {
    const char *name; /* as --reg spells it */
    /* The largest of sum(mass * gain) - penalty over masses that are not negative. The masses that
     * attain it, which are its gradient, are left in the row. */
    double (*smoothed_indicator)(const sot_row *row, double u);
    /* The same over masses that sum to the row's weight, which needs at least one entry. It sets
     * *u to the multiplier of that constraint, and returns the smoothed indicator there. */
    double (*smoothed_max)(const sot_row *row, double *u);
    /* The term itself, for the masses in the row. */
    double (*penalty)(const sot_row *row);

    /* The diagonal of the inverse Hessian: how far to raise a potential for each unit of mass that
     * its row lacks. It is made safe for a row that is empty or far from its weight. */
    double (*inverse_hessian)(double weight, double mass, double slope, double epsilon,
                              size_t columns);

    /* Entries whose gain is below -reach * epsilon carry nothing that a sum would notice. */
    double reach;
    /* Whether epsilon multiplies squared masses, rather than a density against the weights. */
    bool acts_on_masses;
    bool needs_groups; /* it then acts on the transposed plan */
} sot_regulariser;

extern const sot_regulariser sot_entropy, sot_l2, sot_chi2, sot_group_lasso;

/* NULL if there is none. */
const sot_regulariser *sot_regulariser_for(sot_reg reg);

#endif
