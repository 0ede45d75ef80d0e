/* The methods for two samplers. */
#ifndef SOT_SOLVERS_CONTINUOUS_TABLE_H
#define SOT_SOLVERS_CONTINUOUS_TABLE_H

#include "lib/core/solver.h"

#define SOT_CONTINUOUS_TOL 0.01

extern const sot_solver_ops sot_rff_ops, sot_kernel_ops;

#endif
