/* The inverse of the features' covariance plus a ridge. Beyond a thousand or so features it is
 * block-diagonal, so that its cost stays linear in their number. */
#ifndef SOT_CONTINUOUS_FEATURES_PRECONDITIONER_H
#define SOT_CONTINUOUS_FEATURES_PRECONDITIONER_H

#include "lib/kernels/basis.h"
#include "lib/solvers/continuous/common.h"

typedef struct sot_preconditioner {
    size_t size; /* a multiple of SOT_BASIS_LANES */
    size_t width, blocks;
    const struct sot_basis_kernels *kernels;
    float *matrices; /* width x width for each block */
    float *vector;
} sot_preconditioner;

void sot_preconditioner_init(sot_preconditioner *self, sot_pool *pool, size_t size,
                             const struct sot_basis_kernels *kernels);

void sot_preconditioner_clear(sot_preconditioner *self);
/* Adds `share` times the products of the rows to the covariance. */
void sot_preconditioner_add(sot_preconditioner *self, sot_basis_tile rows, double share);
/* There is a ridge for each feature. */
sot_status sot_preconditioner_invert(sot_preconditioner *self, const double *ridges);

void sot_preconditioner_apply(sot_preconditioner *self, const double *gradient, double *result);
void sot_preconditioner_describe(sot_preconditioner *self, const sot_state_visitor *visitor);

#endif
