/* The potentials of points that have no weight, and so took no part in the solve. */
#ifndef SOT_DISCRETE_EXACT_EMPTY_POINTS_H
#define SOT_DISCRETE_EXACT_EMPTY_POINTS_H

#include "lib/solvers/discrete/pairs.h"

/* Spreads the potentials of the pairs' supports over all the user's points. The others get the
 * largest that keep u + v <= c, among themselves too. */
sot_status sot_potentials_of_all(const sot_pairs *pairs, double *const of_support[2],
                                 double *const of_all[2]);

#endif
