/* Far points: rare clusters, outliers and heavy tails. Their potentials are extrapolated, and may
 * be off by any amount, while each adds little more than its share to the marginal error. */
#ifndef SOT_CONTINUOUS_TAILS_H
#define SOT_CONTINUOUS_TAILS_H

#include "lib/solvers/continuous/batch_plan.h"
#include "lib/solvers/continuous/frame.h"

/* Far points are grouped by side, by the sign of their first coordinate, and by distance: the
 * square doubles from one shell to the next. Thinner shells mix fewer points whose potentials are
 * right with others, but each has fewer samples to show that they are. */
enum { SOT_TAIL_SHELLS = 8, SOT_TAIL_GROUPS = 4 * SOT_TAIL_SHELLS };

/* Sums over the far points of each group. Only doubles. */
typedef struct sot_tails {
    double count; /* of all points of a side */
    double points[SOT_TAIL_GROUPS];
    double mass[SOT_TAIL_GROUPS], lowered_mass[SOT_TAIL_GROUPS]; /* a point adds to one of them */
    double gain[SOT_TAIL_GROUPS];    /* of the dual, if each took its c-transform against a batch */
    double scatter[SOT_TAIL_GROUPS]; /* between its c-transforms against the batch's two halves */
    double bias[SOT_TAIL_GROUPS];    /* how far off its gain may be for that */
    double reach[SOT_TAIL_GROUPS];   /* the cost of bringing it back among the rest */
} sot_tails;

void sot_tails_observe(sot_tails *seen, const sot_batch_plan *plan, const sot_batch *batch,
                       const sot_frame *frame, sot_reg reg);
void sot_tails_add(sot_tails *self, const sot_tails *seen);

/* About the most that one group adds to the sum of the values. */
double sot_tails_heaviest(const sot_tails *seen);

/* The part of a batch's gain that would remain against the whole of the other measure. The batch
 * must have been added. */
double sot_tails_correction(const sot_tails *self, const sot_tails *seen);
/* How far off a value that includes the corrections may be, as a standard error. */
double sot_tails_bias(const sot_tails *self);

void sot_tails_describe(sot_tails *self, const sot_state_visitor *visitor);

#endif
