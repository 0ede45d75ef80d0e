/* Random Fourier features cos(radius * direction . x + phase). The dense and the structured map
 * differ only in how they project a point on all the directions. */
#ifndef SOT_CONTINUOUS_FEATURES_WAVES_H
#define SOT_CONTINUOUS_FEATURES_WAVES_H

#include "lib/kernels/basis.h"
#include "lib/solvers/continuous/features/features.h"

/* Projections come in multiples of this many: whole panels on every instruction set. */
enum { SOT_WAVE_GROUP = 64 };

typedef struct sot_projection_ops {
    sot_status (*create)(sot_pool *pool, size_t dim, size_t count, int threads, void **projection);
    /* Makes every direction a random unit vector. */
    void (*draw)(void *projection, sot_rng *rng);
    /* Optional: replaces one direction. */
    void (*set_direction)(void *projection, size_t column, const double *direction);
    void (*project)(void *projection, int worker, const float *inputs, sot_basis_tile tile);
    void (*describe)(void *projection, const sot_state_visitor *visitor);
    size_t long_tile; /* the rows it needs at once to run at full speed in many dimensions */
} sot_projection_ops;

extern const sot_projection_ops sot_dense_projection, sot_structured_projection;

/* One number a wave. Radii and phases are in turns; the weights are the prior variances of the
 * coefficients, and sum to 2. */
typedef struct sot_spectrum {
    size_t count;
    float *radii, *phases;
    double *weights;
} sot_spectrum;

void sot_spectrum_draw(const sot_spectrum *spectrum, size_t dim, const sot_feature_pilot *pilot,
                       const sot_projection_ops *ops, void *projection);

#endif
