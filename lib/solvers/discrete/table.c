#include "lib/solvers/methods.h"

const sot_solver_ops *const sot_discrete_methods[] = {NULL};
