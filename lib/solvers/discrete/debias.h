/* The entropic values of each side against itself, which turn a value into the Sinkhorn divergence.
 * They are solved beside the main problem, one symmetric iteration a step. */
#ifndef SOT_DISCRETE_DEBIAS_H
#define SOT_DISCRETE_DEBIAS_H

#include "lib/core/state.h"
#include "lib/solvers/discrete/pairs.h"

typedef struct sot_debias sot_debias;

sot_status sot_debias_open(const sot_pairs *pairs, double epsilon, sot_pool *pool,
                           sot_debias **debias);

sot_status sot_debias_step(sot_debias *debias);
/* The larger marginal error of the two problems, or 0 once their values are good to rounding. */
double sot_debias_error(const sot_debias *debias);
/* Whether more steps would help. */
bool sot_debias_is_busy(const sot_debias *debias);
/* From the value between the two sides. */
double sot_debias_divergence(const sot_debias *debias, double value);

void sot_debias_describe(sot_debias *debias, const sot_state_visitor *visitor);

#endif
