/* A lower bound on the squared Wasserstein distance between two laws: the dimension times its mean
 * over projections on random lines (Rabin et al. 2012), which is 0 only if the laws are equal. */
#ifndef SOT_CONTINUOUS_BRENIER_SLICED_H
#define SOT_CONTINUOUS_BRENIER_SLICED_H

#include "lib/solvers/continuous/common.h"

/* The two halves of the samples give independent differences of quantiles, whose product has no
 * bias from noise. `scratch` has room for dim + 2 count numbers. */
double sot_sliced_distance(const double *const points[2], size_t count, size_t dim, sot_rng *rng,
                           double *scratch);

#endif
