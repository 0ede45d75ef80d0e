/* Every method. A new one is a row in methods.c. */
#ifndef SOT_SOLVERS_METHODS_H
#define SOT_SOLVERS_METHODS_H

#include "lib/core/solver.h"

/* NULL if there is no such method. */
const sot_solver_ops *sot_method_find(sot_method method);

#endif
