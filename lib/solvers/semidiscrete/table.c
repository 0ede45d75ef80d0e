#include "lib/solvers/methods.h"
#include "lib/solvers/semidiscrete/asgd.h"

const sot_solver_ops *const sot_semidiscrete_methods[] = {&sot_asgd_ops, NULL};
