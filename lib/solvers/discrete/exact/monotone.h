/* On a line, under a convex cost, the plan that keeps the order of the points is optimal. */
#ifndef SOT_DISCRETE_EXACT_MONOTONE_H
#define SOT_DISCRETE_EXACT_MONOTONE_H

#include "lib/solvers/discrete/exact/sparse_plan.h"

bool sot_monotone_applies(const sot_ground_cost *cost, size_t dim);
/* Fills an empty plan. */
sot_status sot_monotone_solve(const sot_pairs *pairs, sot_sparse_plan *plan);

#endif
