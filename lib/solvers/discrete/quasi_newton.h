/* Quasi-Newton ascent of the dual objective: over both potentials if the method keeps u, and
 * otherwise over v alone. These functions fill the slots of a sot_discrete_method. */
#ifndef SOT_DISCRETE_QUASI_NEWTON_H
#define SOT_DISCRETE_QUASI_NEWTON_H

#include "lib/solvers/discrete/discrete.h"

sot_status sot_quasi_newton_create(sot_discrete *solver);
sot_status sot_quasi_newton_start(sot_discrete *solver);
sot_status sot_quasi_newton_advance(sot_discrete *solver);
void sot_quasi_newton_describe(sot_discrete *solver, const sot_state_visitor *visitor);

#define SOT_QUASI_NEWTON_SLOTS                                                                     \
    .create = sot_quasi_newton_create, .start = sot_quasi_newton_start,                            \
    .advance = sot_quasi_newton_advance, .describe = sot_quasi_newton_describe,                    \
    .is_quasi_newton = true

/* One exact update of v, then of u: for entropy, Sinkhorn's iteration. */
sot_status sot_alternate(sot_discrete *solver);

#endif
