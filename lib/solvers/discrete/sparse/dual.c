/* L-BFGS on the smoothed dual, which needs no projection and so takes every regulariser. */
#include "lib/solvers/discrete/quasi_newton.h"

static sot_status create(const sot_problem *problem, void **solver)
{
    static const sot_discrete_method method = {
        SOT_QUASI_NEWTON_SLOTS, .report = sot_discrete_report_sparsity, .keeps_u = true};
    return sot_discrete_create(problem, &method, solver);
}

const sot_solver_ops sot_dual_ops = {.name = "dual",
                                     .method = SOT_METHOD_DUAL,
                                     .options = SOT_DISCRETE_OPTIONS " groups group-weight",
                                     .regs = 1U << SOT_REG_ENTROPY | 1U << SOT_REG_L2 |
                                             1U << SOT_REG_CHI2 | 1U << SOT_REG_GROUP_LASSO,
                                     .create = create,
                                     SOT_DISCRETE_OPS};
