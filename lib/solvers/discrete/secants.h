/* The last few steps of an ascent and what each did to the gradient, as a model of curvature. */
#ifndef SOT_DISCRETE_SECANTS_H
#define SOT_DISCRETE_SECANTS_H

#include "lib/core/memory.h"
#include "lib/core/state.h"
#include "lib/kernels/row.h"

enum { SOT_MOST_SECANTS = 40 }; /* older ones describe a curvature that has changed */

typedef struct sot_secants {
    const sot_row_kernels *kernels;
    size_t size, capacity;
    uint64_t added; /* since it was last emptied; pair k is in slot k % capacity */
    double *steps, *falls;
    double curvatures[SOT_MOST_SECANTS]; /* step . fall */
} sot_secants;

sot_secants sot_secants_create(size_t size, const sot_row_kernels *kernels, sot_pool *pool);

/* Ignores a pair that shows no curvature. It overwrites `before` and `gradient_before`. */
void sot_secants_add(sot_secants *secants, double *before, const double *after,
                     double *gradient_before, const double *gradient_after);

/* For each variable, the largest change of its gradient in any secant. */
void sot_secants_largest_falls(const sot_secants *secants, double *falls);

/* The L-BFGS direction, on top of a diagonal estimate of the inverse curvature. */
void sot_secants_direction(const sot_secants *secants, const double *inverse_hessian,
                           const double *gradient, double *direction);

void sot_secants_describe(sot_secants *secants, const sot_state_visitor *visitor);

#endif
