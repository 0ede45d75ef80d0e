/* A feasible plan and feasible potentials from any stage of the rounds. */
#ifndef SOT_DISCRETE_EXACT_CERTIFICATE_H
#define SOT_DISCRETE_EXACT_CERTIFICATE_H

#include "lib/solvers/discrete/exact/rounds.h"
#include "lib/solvers/discrete/exact/sparse_plan.h"

/* Fills an empty plan, and leaves the course of the rounds as it is. Mass that they have yet to
 * move goes wherever there is room, unless that pair is forbidden. */
sot_status sot_rounds_certify(sot_rounds *self, sot_sparse_plan *plan);

#endif
