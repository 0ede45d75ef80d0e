/* A relaxed problem's plan with every entry held, for the paper's first-order methods. */
#ifndef SOT_DISCRETE_RELAXED_DENSE_PLAN_H
#define SOT_DISCRETE_RELAXED_DENSE_PLAN_H

#include "lib/solvers/discrete/relaxed/relaxation.h"

/* Matrices run column after column. An engine's struct starts with this one, so that the functions
 * below can fill its slots. */
typedef struct sot_dense_plan {
    sot_relaxed_problem *problem;
    size_t rows, columns;
    double *costs, *mass;
    uint32_t *indices; /* 0, 1, 2, ... */
} sot_dense_plan;

/* Starts with no mass. */
sot_status sot_dense_plan_create(sot_relaxed_problem *problem, sot_pool *pool,
                                 sot_dense_plan *plan);

/* Sets the problem's potentials to those of a matrix of masses, so that the gradient of the
 * objective is c - u - v, and returns its penalties. A kept side gets the other's c-transform. */
double sot_dense_plan_fit_potentials(const sot_dense_plan *plan, const double *mass);

sot_status sot_dense_plan_read(void *plan, size_t column, sot_sparse_entries *entries);
double sot_dense_plan_transport_cost(const void *plan);
void sot_dense_plan_describe(void *plan, const sot_state_visitor *visitor);

#endif
