/* A solved discrete problem, and what users ask of it, in terms of their own rows. */
#ifndef SOT_DISCRETE_SOLUTION_H
#define SOT_DISCRETE_SOLUTION_H

#include "lib/core/solver.h"
#include "lib/regularisers/unbalanced.h"
#include "lib/solvers/discrete/pairs.h"
#include "lib/solvers/discrete/plan_lines.h"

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
    sot_plan_lines plan;
} sot_solution;

/* Points that were left out get the c-transform of the other side's potential. */
sot_status sot_solution_potential(const sot_solution *solution, sot_side side, double *potential);
sot_status sot_solution_plan(const sot_solution *solution, size_t first_row, size_t rows,
                             double *plan);

/* As plan_row of sot_solver_ops, for a plan whose lines are its rows. */
sot_status sot_solution_row(const sot_solution *solution, size_t row, uint32_t *columns,
                            double *masses, size_t *count);
/* A new point is spread by the same rule as the fitted ones. Where that rule needs more than its
 * position (a weight, a group), it goes where the nearest fitted point goes. */
sot_status sot_solution_map(const sot_solution *solution, const sot_map_request *request);

#endif
