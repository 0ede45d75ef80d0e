/* Sinkhorn's iteration, accelerated: its step is the diagonal on which a quasi-Newton ascent of the
 * semi-dual builds, and a line search keeps every iteration from losing ground. */
#include "lib/solvers/discrete/quasi_newton.h"

static sot_status create(const sot_problem *problem, void **solver)
{
    static const sot_discrete_method accelerated = {SOT_QUASI_NEWTON_SLOTS, .starts_single = true};
    static const sot_discrete_method textbook = {.advance = sot_alternate, .starts_single = true};
    return sot_discrete_create(problem, problem->options->textbook ? &textbook : &accelerated,
                               solver);
}

const sot_solver_ops sot_sinkhorn_ops = {.name = "sinkhorn",
                                         .method = SOT_METHOD_SINKHORN,
                                         .options = SOT_DISCRETE_OPTIONS " unbalanced",
                                         .regs = 1U << SOT_REG_ENTROPY,
                                         .create = create,
                                         SOT_DISCRETE_OPS};
