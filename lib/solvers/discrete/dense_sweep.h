/* The sweep of an entropic plan in which most entries matter, by the geometry's fused kernels. */
#ifndef SOT_DISCRETE_DENSE_SWEEP_H
#define SOT_DISCRETE_DENSE_SWEEP_H

#include "lib/geometry/series/series.h"
#include "lib/solvers/discrete/iterate.h"

/* Sets the iterate's masses, and the sum of the rows' smoothed indicators. `scratch` has room for
 * thrice the longer side. */
sot_status sot_sweep_dense(sot_pairs *pairs, sot_series *series, const sot_sweep *sweep,
                           double *scratch, sot_iterate *iterate, double *indicator);

#endif
