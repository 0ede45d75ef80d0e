/* Coordinates in which the map between the Gaussian fits of the two sides is the identity, and
 *     |x - y|^2 = term(x) + term(y) - unit x.y. */
#ifndef SOT_CONTINUOUS_BRENIER_CHART_H
#define SOT_CONTINUOUS_BRENIER_CHART_H

#include "lib/kernels/dense.h"
#include "lib/solvers/continuous/whitening.h"

typedef struct sot_chart {
    const struct sot_dense_kernels *kernels;
    sot_whitening whitening;
    double target_variance; /* over all axes */
    /* These follow from the whitening. */
    double unit;
    double *deviations; /* along each axis: their squares average 1 */
} sot_chart;

void sot_chart_init(sot_chart *chart, sot_pool *pool, size_t dim, sot_isa isa);
sot_status sot_chart_fit(sot_chart *chart, const sot_batch *pilot);
void sot_chart_describe(sot_chart *chart, const sot_state_visitor *visitor);
void sot_chart_restored(sot_chart *chart);

/* From points to a tile and their terms, and from a tile to points. `scratch` holds two tiles, and
 * may take the points. */
void sot_chart_place(const sot_chart *chart, sot_side side, const double *points, size_t count,
                     double *scratch, float *tile, double *terms);
void sot_chart_unplace(const sot_chart *chart, sot_side side, const float *tile, size_t count,
                       double *scratch, double *points);

#endif
