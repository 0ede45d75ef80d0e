/* How well a feature map reproduces the Gaussian kernel, for a test and a benchmark. */
#ifndef SOT_TESTS_KERNEL_ERROR_H
#define SOT_TESTS_KERNEL_ERROR_H

#include "lib/solvers/continuous/features/features.h"
#include "tests/support/tap.h"

#include <string.h>

typedef struct kernel_trial {
    sot_pool pool;
    size_t dim, count;
    double bandwidth;
    float *inputs; /* normal points */
    sot_features *features;
    double *gradient, *coefficients, *values;
} kernel_trial;

/* So large that preconditioning is a plain convolution. */
static const double trial_ridge = 1e5;

static inline kernel_trial open_trial(const sot_feature_ops *ops, sot_feature_spec spec,
                                      size_t count, double bandwidth)
{
    kernel_trial trial = {.dim = spec.dim, .count = count, .bandwidth = bandwidth};
    tap_require(ops->create(&trial.pool, &spec, &trial.features));
    trial.inputs = SOT_NEW(&trial.pool, float, (count + SOT_INPUT_PADDING) * spec.dim);
    trial.gradient = SOT_NEW(&trial.pool, double, trial.features->size);
    trial.coefficients = SOT_NEW(&trial.pool, double, trial.features->size);
    trial.values = SOT_NEW(&trial.pool, double, count *spec.dim);
    tap_require(sot_pool_status(&trial.pool));
    sot_feature_pilot pilot = {.inputs = trial.inputs,
                               .weights = trial.values,
                               .count = sot_min_size(count, 256),
                               .ridge = trial_ridge,
                               .bandwidth = bandwidth,
                               .active_dim = (double)spec.dim};
    sot_rng_seed(&pilot.rng, 3, 0);
    sot_rng_normals(&pilot.rng, count * spec.dim, trial.values);
    for (size_t n = 0; n < count * spec.dim; n++) {
        trial.inputs[n] = (float)trial.values[n];
        trial.values[n] = 1;
    }
    tap_require(ops->fit(trial.features, &pilot));
    return trial;
}

static inline void close_trial(kernel_trial *trial)
{
    sot_pool_free(&trial->pool);
}

/* Sets the coefficients to those of the kernel around one point. */
static inline void place_kernel(const kernel_trial *trial, const float *centre)
{
    const sot_feature_ops *ops = trial->features->ops;
    ops->gradient(trial->features, centre, &trial_ridge, 1, trial->gradient);
    ops->precondition(trial->features, trial->gradient, trial->coefficients);
}

static inline const double *evaluate_trial(const kernel_trial *trial, const float *inputs,
                                           size_t count)
{
    memset(trial->values, 0, count * sizeof(double));
    trial->features->ops->evaluate(
        trial->features, inputs, count,
        &(sot_feature_evaluation){1, {trial->coefficients}, {trial->values}});
    return trial->values;
}

/* The root mean square error between a few of the points and the first `count`. */
static inline double kernel_error(const kernel_trial *trial, size_t count)
{
    enum { CENTRES = 8 };
    double squares = 0;
    for (size_t centre = 0; centre < CENTRES; centre++) {
        const float *x = trial->inputs + centre * trial->dim;
        place_kernel(trial, x);
        const double *values = evaluate_trial(trial, trial->inputs, count);
        for (size_t i = 0; i < count; i++) {
            double exponent = 0;
            for (size_t k = 0; k < trial->dim; k++)
                exponent -= pow((x[k] - trial->inputs[i * trial->dim + k]) / trial->bandwidth, 2);
            squares += pow(values[i] - exp(exponent), 2);
        }
    }
    return sqrt(squares / (double)(CENTRES * count));
}

#endif
