/* Both marginals penalised, or only the source's. */
#include "lib/solvers/discrete/relaxed/relaxation.h"

static sot_status create_relaxed(const sot_problem *problem, void **solver)
{
    return sot_relaxation_create(
        problem, false, problem->options->textbook ? &sot_lbfgsb_engine : &sot_pivoting_engine,
        solver);
}

static sot_status create_semi_relaxed(const sot_problem *problem, void **solver)
{
    return sot_relaxation_create(
        problem, true, problem->options->textbook ? &sot_fista_engine : &sot_pivoting_engine,
        solver);
}

const sot_solver_ops sot_relaxed_ops = {.name = "relaxed",
                                        .method = SOT_METHOD_RELAXED,
                                        .relaxes = {true, true},
                                        .create = create_relaxed,
                                        SOT_RELAXATION_OPS};

const sot_solver_ops sot_semi_relaxed_ops = {.name = "semi-relaxed",
                                             .method = SOT_METHOD_SEMI_RELAXED,
                                             .relaxes = {[SOT_SOURCE] = true},
                                             .create = create_semi_relaxed,
                                             SOT_RELAXATION_OPS};
