/* Which method takes a problem, and whether it can. */
#ifndef SOT_SOLVERS_CHOICE_H
#define SOT_SOLVERS_CHOICE_H

#include "lib/core/solver.h"

/* Resolves `auto`, given which sides (by sot_side) are finite sets of points once --atoms is
 * drawn, and refuses a problem or an option that the method cannot honour. */
sot_status sot_method_choose(const sot_options *options, const bool discrete[2],
                             const sot_solver_ops **ops);

#endif
