/* Mapping a new point as the plan maps the nearest fitted one. */
#ifndef SOT_DISCRETE_NEAREST_MAP_H
#define SOT_DISCRETE_NEAREST_MAP_H

#include "lib/core/solver.h"
#include "lib/solvers/discrete/pairs.h"
#include "lib/solvers/discrete/plan_rows.h"

/* Indices are the solver's own, as is `potential`, which is of the side mapped from. A point whose
 * neighbour sends nothing keeps the destination that the request already holds. */
sot_status sot_map_like_nearest(const sot_pairs *pairs, const sot_plan_rows *plan,
                                const double *potential, const sot_map_request *request);

#endif
