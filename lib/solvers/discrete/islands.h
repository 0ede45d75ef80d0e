/* A small marginal error leaves the value wrong if its mass has far to go. That is so when the plan
 * falls into islands (connected components of its notable entries) that do not balance. No local
 * step feels the width of the gap between them, so they are found, and moved as a whole. */
#ifndef SOT_DISCRETE_ISLANDS_H
#define SOT_DISCRETE_ISLANDS_H

#include "lib/solvers/discrete/sweep.h"

typedef struct sot_islands sot_islands;

/* NULL if the pool has failed. */
sot_islands *sot_islands_create(const sot_pairs *pairs, sot_sweeper *sweeper, sot_pool *pool);

/* These three are called in order, on the same iterate, and each needs only those before it. */

/* Returns the mass that must pass between islands, where entries under `error` may yet vanish.
 * It costs a pass. */
double sot_islands_find(sot_islands *islands, const sot_sweep *sweep, const sot_iterate *at,
                        double error);

/* Leaves out of that mass what has a gap under `narrow` to cross. It costs a pass. */
sot_status sot_islands_sift(sot_islands *islands, const sot_sweep *sweep, const sot_iterate *at,
                            double narrow, double *stranded);

/* Raises the potential of the islands that lack mass, until it arrives. If `moved`, `at` must be
 * measured again. It costs a pass for each bit of the gap's width. */
sot_status sot_islands_bridge(sot_islands *islands, const sot_sweep *sweep, sot_iterate *at,
                              bool *moved);

#endif
