/* One Gaussian, as a map from standard normal draws. */
#ifndef SOT_SAMPLERS_GAUSSIAN_H
#define SOT_SAMPLERS_GAUSSIAN_H

#include "lib/core/memory.h"

typedef struct sot_gaussian {
    const double *mean;
    double *deviations; /* of each coordinate */
    double *factor;     /* L by columns, where L L' is the covariance; NULL if that is diagonal */
} sot_gaussian;

/* `covariance` has `entries` numbers: one variance, one for each coordinate, or a matrix. */
sot_status sot_gaussian_init(sot_gaussian *gaussian, sot_pool *pool, size_t dim, const double *mean,
                             const double *covariance, size_t entries);

void sot_gaussian_transform(const sot_gaussian *gaussian, size_t dim, double *point);

#endif
