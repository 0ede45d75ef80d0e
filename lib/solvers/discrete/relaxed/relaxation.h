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
    sot_status (*read)(void *engine, size_t column, sot_sparse_entries *entries);
    double (*transport_cost)(const void *engine);
    void (*describe)(void *engine, const sot_state_visitor *visitor);
    sot_status (*restored)(void *engine); /* optional */
    double patience;                      /* iterations without progress that mean a stall */
} sot_relaxed_engine;

extern const sot_relaxed_engine sot_pivoting_engine, sot_lbfgsb_engine, sot_fista_engine;

#endif
