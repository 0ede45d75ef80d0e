/* Exact updates of one potential at a time. */
#include "lib/solvers/discrete/quasi_newton.h"

static sot_status create(const sot_problem *problem, void **solver)
{
    static const sot_discrete_method method = {.advance = sot_alternate,
                                               .report = sot_discrete_report_sparsity,
                                               .reads_columns = true,
                                               .starts_single = true};
    return sot_discrete_create(problem, &method, solver);
}

const sot_solver_ops sot_alternating_ops = {.name = "alternating",
                                            .method = SOT_METHOD_ALTERNATING,
                                            .options = SOT_DISCRETE_OPTIONS,
                                            .regs = 1U << SOT_REG_ENTROPY | 1U << SOT_REG_L2 |
                                                    1U << SOT_REG_CHI2,
                                            .create = create,
                                            SOT_DISCRETE_OPS};
