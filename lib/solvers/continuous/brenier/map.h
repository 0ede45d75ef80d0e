/* The map of a learnt potential, its inverse, and the potentials u and v. */
#ifndef SOT_CONTINUOUS_BRENIER_MAP_H
#define SOT_CONTINUOUS_BRENIER_MAP_H

#include "lib/solvers/continuous/brenier/workspace.h"

/* `target_mean` is that of v, which is moved over to u. */
sot_status sot_brenier_map(const sot_workspaces *spaces, const float *weights, double target_mean,
                           const sot_map_request *request);

#endif
