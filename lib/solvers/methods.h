/* Every method, by family. A new one is a file and a row in its family's table. */
#ifndef SOT_SOLVERS_METHODS_H
#define SOT_SOLVERS_METHODS_H

#include "lib/core/solver.h"

/* Each ends with NULL. */
extern const sot_solver_ops *const sot_semidiscrete_methods[];
extern const sot_solver_ops *const sot_continuous_methods[];
extern const sot_solver_ops *const sot_discrete_methods[];
extern const sot_solver_ops *const sot_smooth_methods[];

/* NULL if there is no such method. */
const sot_solver_ops *sot_method_find(sot_method method);

/* Resolves `auto`, given which sides (by sot_side) are finite sets of points once --atoms is
 * drawn, and refuses a problem or an option that the method cannot honour. */
sot_status sot_method_choose(const sot_options *options, const bool discrete[2],
                             const sot_solver_ops **ops);

#endif
