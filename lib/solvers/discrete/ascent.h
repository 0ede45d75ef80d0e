/* Quasi-Newton ascent of the dual objective: over both potentials if the method keeps u, and
 * otherwise over v alone. These functions fill the slots of a sot_discrete_method. */
#ifndef SOT_SOLVERS_DISCRETE_ASCENT_H
#define SOT_SOLVERS_DISCRETE_ASCENT_H

#include "lib/solvers/discrete/discrete.h"

sot_status sot_ascent_create(sot_discrete *solver);
sot_status sot_ascent_start(sot_discrete *solver);
sot_status sot_ascent_advance(sot_discrete *solver);
void sot_ascent_describe(sot_discrete *solver, const sot_state_visitor *visitor);

#define SOT_ASCENT_SLOTS                                                                           \
    .create = sot_ascent_create, .start = sot_ascent_start, .advance = sot_ascent_advance,         \
    .describe = sot_ascent_describe

/* One exact update of v, then of u: for entropy, Sinkhorn's iteration. */
sot_status sot_alternate(sot_discrete *solver);

#endif
