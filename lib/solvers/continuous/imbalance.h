/* Mass that is due to cross a gap, and that the plan does not carry. However little it is, and so
 * however small the marginal error, the value lacks the whole cost of its journey. */
#ifndef SOT_CONTINUOUS_IMBALANCE_H
#define SOT_CONTINUOUS_IMBALANCE_H

#include "lib/solvers/continuous/batch_plan.h"
#include "lib/solvers/continuous/frame.h"

/* More axes and cells see more and narrower gaps, but a team exchanges them all in each step. */
enum { SOT_IMBALANCE_AXES = 3, SOT_IMBALANCE_CELLS = 64 };

/* Histograms along the first axes, by side: of the measure, and of the plan's marginal. Only
 * doubles. */
typedef struct sot_imbalance {
    double due[SOT_IMBALANCE_AXES][2][SOT_IMBALANCE_CELLS];
    double carried[SOT_IMBALANCE_AXES][2][SOT_IMBALANCE_CELLS];
} sot_imbalance;

void sot_imbalance_observe(sot_imbalance *seen, const sot_batch_plan *plan, const sot_batch *batch,
                           const sot_frame *frame);
void sot_imbalance_add(sot_imbalance *self, const sot_imbalance *seen, size_t dim);

/* By how much the value may be too low, as a standard error. */
double sot_imbalance_bias(const sot_imbalance *self, const sot_frame *frame);

void sot_imbalance_describe(sot_imbalance *self, const sot_state_visitor *visitor);

#endif
