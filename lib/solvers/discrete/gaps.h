/* When a discrete solver seeks islands (islands.h), and what it may claim of its value meanwhile.
 */
#ifndef SOT_DISCRETE_GAPS_H
#define SOT_DISCRETE_GAPS_H

#include "lib/solvers/discrete/discrete.h"

/* The tolerance that the value meets, as far as mass with far to go may leave it off. */
double sot_gaps_doubt(const sot_discrete *solver);

/* To be called after each iteration. If `moved`, the potentials must be measured again. */
sot_status sot_gaps_attend(sot_discrete *solver, bool *moved);

#endif
