/* Minimisation within bounds by L-BFGS-B (Byrd, Lu, Nocedal and Zhu, 1995), in short runs that
 * share nothing, so that none of its private state needs saving. The variables are displacements
 * from the caller's point, which keeps their last digits meaningful. */
#ifndef SOT_DISCRETE_BOUNDED_H
#define SOT_DISCRETE_BOUNDED_H

#include "lib/core/memory.h"

typedef struct sot_objective_value {
    double value, noise; /* rounding may have changed the value by the noise */
    double residual;     /* the caller's measure of the distance from optimality */
} sot_objective_value;

typedef sot_status sot_evaluate_fn(void *data, const double *x, double *gradient,
                                   sot_objective_value *evaluation);

typedef struct sot_bounded {
    size_t size;
    double *lower, *upper; /* the caller sets these round 0; an upper bound may be INFINITY */
    double *best;          /* the last accepted point */
    sot_objective_value at_best;

    double *x, *gradient, *best_gradient, *work;
    int *kinds, *integer_work;
} sot_bounded;

sot_status sot_bounded_create(size_t size, sot_pool *pool, sot_bounded *bounded);

/* One run from 0. A failed line search ends it, at the last accepted point. */
sot_status sot_bounded_minimise(sot_bounded *bounded, sot_evaluate_fn *evaluate, void *data,
                                size_t most_evaluations);

#endif
