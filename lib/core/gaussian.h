/* Gaussians, as maps from standard normal draws. */
#ifndef SOT_CORE_GAUSSIAN_H
#define SOT_CORE_GAUSSIAN_H

#include <stddef.h>

typedef struct sot_gaussian {
    const double *mean;
    double *deviations; /* of each coordinate */
    double *factor;     /* L by columns, where L L' is the covariance; NULL if that is diagonal */
} sot_gaussian;

typedef struct sot_gaussian_mixture {
    size_t count;
    const sot_gaussian *components;
    const double *weights; /* they sum to 1, and some may be 0 */
} sot_gaussian_mixture;

void sot_gaussian_transform(const sot_gaussian *gaussian, size_t dim, double *point);

#endif
