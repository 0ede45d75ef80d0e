/* How far a solved restricted problem is from the optimum of the whole. */
#ifndef SOT_DISCRETE_EXACT_REVIEW_H
#define SOT_DISCRETE_EXACT_REVIEW_H

#include "lib/solvers/discrete/exact/restricted.h"

typedef struct sot_review {
    double unmoved;
    bool leaves_mass;   /* more than rounding */
    double cost, size;  /* the plan's sums of |c|, and of |c| + |u| + |v| */
    double worst_error; /* of a pair that is too cheap, or in use and too dear; 0 within rounding */

} sot_review;

/* Both take room for a cost a node, which the first fills. The second follows a pass over one side.
 * With `excused`, mass that is left counts only if it adds up to more than rounding. */
sot_review sot_review_plan(const sot_restricted *self, bool excused, double *tree_costs);
void sot_review_potentials(const sot_restricted *self, sot_side priced, const double *tree_costs,
                           sot_review *found);

#endif
