/* Both marginals penalised, or only the source's. */
#include "lib/solvers/smooth/relaxation.h"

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

const sot_solver_ops sot_relaxed_ops = {
    .method = SOT_METHOD_RELAXED, .create = create_relaxed, SOT_RELAXATION_OPS};

const sot_solver_ops sot_semi_relaxed_ops = {
    .method = SOT_METHOD_SEMI_RELAXED, .create = create_semi_relaxed, SOT_RELAXATION_OPS};
