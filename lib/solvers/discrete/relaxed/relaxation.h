/* What the relaxed problems of Blondel, Seguy and Rolet (2018) share: a plan with no regulariser,
 * whose marginals are penalised. An engine holds the plan and improves it; this file certifies it
 * by its duality gap, and answers the job. */
#ifndef SOT_DISCRETE_RELAXED_RELAXATION_H
#define SOT_DISCRETE_RELAXED_RELAXATION_H

#include "lib/regularisers/penalty.h"
#include "lib/solvers/discrete/solution.h"

typedef struct sot_relaxed_problem {
    sot_pairs pairs;
    sot_marginal_penalty penalties[2];
    double *potential[2]; /* the engine's, which need not be feasible; one allocation; saved */
} sot_relaxed_problem;

typedef struct sot_relaxed_engine {
    /* Sets up a first plan and its potentials. */
    sot_status (*create)(sot_relaxed_problem *problem, sot_pool *pool, void **engine);
    /* Works for a short while, and says whether that ended an iteration. */
    sot_status (*advance)(void *engine, bool *ended);
    /* A column of the plan. */
    sot_status (*read)(void *engine, size_t column, sot_line_entries *entries);
    double (*transport_cost)(const void *engine);
    void (*describe)(void *engine, const sot_state_visitor *visitor);
    sot_status (*restored)(void *engine); /* optional */
    double patience;                      /* iterations without progress that mean a stall */
} sot_relaxed_engine;

extern const sot_relaxed_engine sot_pivoting_engine, sot_lbfgsb_engine, sot_fista_engine;

sot_status sot_relaxation_create(const sot_problem *problem, bool keeps_target,
                                 const sot_relaxed_engine *engine, void **solver);
void sot_relaxation_destroy(void *solver);
sot_status sot_relaxation_step(void *solver, const sot_batch *batch);
sot_standing sot_relaxation_standing(const void *solver);
sot_status sot_relaxation_report(void *solver, sot_report *report);
void sot_relaxation_describe(void *solver, const sot_state_visitor *visitor);
sot_status sot_relaxation_restored(void *solver);
sot_status sot_relaxation_potential(void *solver, sot_side side, double *potential);
sot_status sot_relaxation_map(void *solver, const sot_map_request *request);
sot_status sot_relaxation_plan(void *solver, size_t first_row, size_t rows, double *plan);

#define SOT_RELAXATION_TOL 1e-11

/* All of a sot_solver_ops but its name, method, relaxes and create. */
#define SOT_RELAXATION_OPS                                                                         \
    .family = SOT_FAMILY_DISCRETE, .epsilons = SOT_EPSILON_ZERO,                                   \
    .options = "epsilon gamma penalty precision atoms textbook bracket",                           \
    .regs = 1U << SOT_REG_ENTROPY, .default_tol = SOT_RELAXATION_TOL,                              \
    .destroy = sot_relaxation_destroy, .step = sot_relaxation_step,                                \
    .standing = sot_relaxation_standing, .report = sot_relaxation_report,                          \
    .describe = sot_relaxation_describe, .restored = sot_relaxation_restored,                      \
    .potential = sot_relaxation_potential, .map = sot_relaxation_map, .plan = sot_relaxation_plan

#endif
