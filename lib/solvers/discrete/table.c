#include "lib/solvers/methods.h"

extern const sot_solver_ops sot_sinkhorn_ops, sot_sag_ops, sot_greenkhorn_ops, sot_greedy_ops,
    sot_screenkhorn_ops;

const sot_solver_ops *const sot_discrete_methods[] = {&sot_sinkhorn_ops,    &sot_sag_ops,
                                                      &sot_greenkhorn_ops,  &sot_greedy_ops,
                                                      &sot_screenkhorn_ops, NULL};
