/* A solved discrete problem, and what users ask of it, in terms of their own rows. */
#ifndef SOT_DISCRETE_SOLUTION_H
#define SOT_DISCRETE_SOLUTION_H

#include "lib/core/solver.h"
#include "lib/regularisers/unbalanced.h"
#include "lib/solvers/discrete/pairs.h"
#include "lib/solvers/discrete/plan_rows.h"

typedef struct sot_solution {
    const sot_pairs *pairs;
    const double *potential[2];
    double shift; /* users see u + shift and v - shift */
    /* Unless NULL, it takes the place of that shift, and scales the plan. */
    const sot_unbalanced_answer *unbalanced;
    double duals[2];
    sot_reg reg;
    double epsilon;      /* 0 if there is no regulariser */
    bool are_transforms; /* of each other even so, and thus defined at any point */
    sot_plan_rows plan;
} sot_solution;

/* Every discrete solver's struct starts with this, so that the functions below can fill the slots
 * of its sot_solver_ops. */
typedef struct sot_discrete_base {
    sot_pool pool;
    /* A solver may leave out potentials that are not wanted, if they cost it a pass. */
    sot_status (*solve)(void *solver, bool wants_potentials, sot_solution *solution);
} sot_discrete_base;

/* Points that were left out get the c-transform of the other side's potential. */
sot_status sot_solution_potential(void *solver, sot_side side, double *potential);

sot_status sot_solution_plan(void *solver, size_t first_row, size_t rows, double *plan);
/* For a plan that is read along the source. */
sot_status sot_solution_row(void *solver, size_t row, uint32_t *columns, double *masses,
                            size_t *count);

/* A new point is spread by the same rule as the fitted ones. Where that rule needs more than its
 * position (a weight, a group), it goes where the nearest fitted point goes. */
sot_status sot_solution_map(void *solver, const sot_map_request *request);

#endif
