#include "lib/solvers/continuous/table.h"

#include "lib/solvers/methods.h"

const sot_solver_ops *const sot_continuous_methods[] = {&sot_rff_ops, &sot_kernel_ops, NULL};
