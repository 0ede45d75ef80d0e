/* L-BFGS on the smoothed semi-dual, in which each row's potential is eliminated. */
#include "lib/solvers/discrete/quasi_newton.h"

static sot_status create(const sot_problem *problem, void **solver)
{
    static const sot_discrete_method method = {
        SOT_QUASI_NEWTON_SLOTS, .report = sot_discrete_report_sparsity, .starts_single = true};
    return sot_discrete_create(problem, &method, solver);
}

const sot_solver_ops sot_semi_dual_ops = {.name = "semi-dual",
                                          .method = SOT_METHOD_SEMI_DUAL,
                                          .options = SOT_DISCRETE_OPTIONS,
                                          .regs = 1U << SOT_REG_ENTROPY | 1U << SOT_REG_L2 |
                                                  1U << SOT_REG_CHI2,
                                          .create = create,
                                          SOT_DISCRETE_OPS};
