/* The discrete problem between some samples and the atoms, solved by a discrete method. */
#ifndef SOT_SEMIDISCRETE_SAMPLED_PROBLEM_H
#define SOT_SEMIDISCRETE_SAMPLED_PROBLEM_H

#include "lib/core/memory.h"
#include "lib/core/solver.h"

typedef struct sot_sampled_answer {
    double *potential; /* optional: the place for that of the atoms */
    double *means;     /* or, at epsilon 0: for the mean of the samples that each atom gets */
    double upper;      /* the objective of a feasible plan, or INFINITY if none was found */
    bool solved;
} sot_sampled_answer;

/* `weights` stand in for the atoms' own, and sum to 1. So do the samples', which are equal if NULL.
 * Samples that leave no plan are no error. */
sot_status sot_solve_sampled(const sot_problem *problem, const sot_cloud *samples,
                             const sot_cloud *atoms, const double *weights, double epsilon,
                             sot_sampled_answer *answer);

#endif
