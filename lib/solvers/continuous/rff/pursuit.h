/* Projection pursuit. To first order, the potentials differ from those of the Gaussian fits only
 * along directions in which a measure is not Gaussian. Beyond a few dimensions, random waves
 * hardly ever point that way. */
#ifndef SOT_CONTINUOUS_RFF_PURSUIT_H
#define SOT_CONTINUOUS_RFF_PURSUIT_H

#include "lib/solvers/continuous/common.h"

/* Given white points, finds orthogonal unit directions along which they are clearly not Gaussian.
 * Only the axes whose scale is 1 take part. `directions` has room for dim x dim numbers. */
sot_status sot_pursue(const double *points, size_t count, size_t dim, const double *scales,
                      sot_rng *rng, double *directions, size_t *found);

#endif
