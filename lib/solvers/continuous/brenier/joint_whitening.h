/* Coordinates in which the map between the Gaussian fits of the two sides is the identity, and
 *     |x - y|^2 = term(x) + term(y) - unit x.y. */
#ifndef SOT_CONTINUOUS_BRENIER_JOINT_WHITENING_H
#define SOT_CONTINUOUS_BRENIER_JOINT_WHITENING_H

#include "lib/kernels/dense.h"
#include "lib/solvers/continuous/whitening.h"

typedef struct sot_joint_whitening {
    const struct sot_dense_kernels *kernels;
    sot_whitening axes;
    double target_variance; /* over all axes */
    /* These follow from the whitening. */
    double unit;
    double *deviations; /* along each axis: their squares average 1 */
} sot_joint_whitening;

void sot_joint_whitening_init(sot_joint_whitening *whitening, sot_pool *pool, size_t dim,
                              sot_isa isa);
sot_status sot_joint_whitening_fit(sot_joint_whitening *whitening, const sot_batch *pilot);
void sot_joint_whitening_describe(sot_joint_whitening *whitening, const sot_state_visitor *visitor);
void sot_joint_whitening_restored(sot_joint_whitening *whitening);

/* From points to a tile and their terms, and from a tile to points. `scratch` holds two tiles, and
 * may take the points. */
void sot_joint_whitening_place(const sot_joint_whitening *whitening, sot_side side,
                               const double *points, size_t count, double *scratch, float *tile,
                               double *terms);
void sot_joint_whitening_unplace(const sot_joint_whitening *whitening, sot_side side,
                                 const float *tile, size_t count, double *scratch, double *points);

#endif
