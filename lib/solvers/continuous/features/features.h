/* The feature maps: bases of functions in which a potential is expanded.
 * Inputs are single-precision points of about unit size, with room for SOT_INPUT_PADDING more. */
#ifndef SOT_CONTINUOUS_FEATURES_FEATURES_H
#define SOT_CONTINUOUS_FEATURES_FEATURES_H

#include "lib/solvers/continuous/common.h"

enum {
    SOT_INPUT_PADDING = 6, /* SOT_ROW_GROUP, as rows are scored in whole groups */
    /* Inputs are clamped to this. More follows longer tails, and lets outliers weigh more. */
    SOT_LARGEST_INPUT = 32,
    SOT_MOST_GRID_DIM = 3 /* a sample touches 4^dim nodes, and a grid grows faster still */
};

typedef struct sot_feature_spec {
    size_t dim;
    size_t count;    /* of waves, or about as many grid nodes */
    bool polynomial; /* waves only: add a constant, linear and quadratic terms */
    int threads;
    bool structured; /* waves only: project by FFTs, not by a matrix */
} sot_feature_spec;

/* What the basis is fitted to. */
typedef struct sot_feature_pilot {
    const float *inputs;
    const double *weights; /* at most 1; they tame outliers */
    size_t count;
    /* Where less than this share of the samples falls, steps are damped. */
    double ridge;
    /* S in the kernel exp(-|x - y|^2 / S^2), or 0 for a mixture of scales. */
    double bandwidth;
    double active_dim; /* the variance of the inputs, summed over the axes */
    /* Rows along which the potential is expected to bend; inputs have unit variance along each. */
    const double *directions;
    size_t directions_count;
    sot_rng rng;
} sot_feature_pilot;

typedef struct sot_features {
    const struct sot_feature_ops *ops;
    size_t size; /* coefficients in an expansion */
} sot_features;

/* One or two expansions, and where to add their values. */
typedef struct sot_feature_evaluation {
    size_t count;
    const double *coefficients[2];
    double *values[2];
} sot_feature_evaluation;

/* Results never depend on the thread count. */
typedef struct sot_feature_ops {
    sot_status (*create)(sot_pool *pool, const sot_feature_spec *spec, sot_features **features);
    /* Runs on the calling thread alone. */
    sot_status (*fit)(sot_features *features, const sot_feature_pilot *pilot);
    void (*evaluate)(sot_features *features, const float *inputs, size_t count,
                     const sot_feature_evaluation *evaluation);
    /* Writes the sum of each point's features times its residual. */
    void (*gradient)(sot_features *features, const float *inputs, const double *residuals,
                     size_t count, double *gradient);
    /* Turns a mean gradient into coefficients whose expansion is close to the residuals. As the
     * ridge grows, that tends to their convolution with the kernel, over the ridge. */
    void (*precondition)(sot_features *features, const double *gradient, double *coefficients);
    void (*describe)(sot_features *features, const sot_state_visitor *visitor);
} sot_feature_ops;

extern const sot_feature_ops sot_wave_features, sot_grid_features;

#endif
