/* Mapping a new point as the plan maps the nearest fitted one. */
#ifndef SOT_DISCRETE_NEAREST_MAP_H
#define SOT_DISCRETE_NEAREST_MAP_H

#include "lib/solvers/discrete/solution.h"

/* Indices and potentials are the solver's own. A point whose neighbour sends nothing keeps the
 * destination that the request already holds. */
sot_status sot_map_like_nearest(const sot_solution *solution, const sot_map_request *request);

#endif
