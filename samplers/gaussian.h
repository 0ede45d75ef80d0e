/* Checking and factoring a covariance. */
#ifndef SOT_SAMPLERS_GAUSSIAN_H
#define SOT_SAMPLERS_GAUSSIAN_H

#include "lib/core/gaussian.h"
#include "lib/core/memory.h"

/* `covariance` has `entries` numbers: one variance, one for each coordinate, or a matrix. */
sot_status sot_gaussian_init(sot_gaussian *gaussian, sot_pool *pool, size_t dim, const double *mean,
                             const double *covariance, size_t entries);

#endif
