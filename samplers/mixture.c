#include "samplers/mixture.h"

#include "formats/mixture_json.h"
#include "formats/values.h"
#include "samplers/fingerprint.h"
#include "samplers/gaussian.h"
#include "samplers/kind.h"
#include "samplers/picker.h"

typedef struct mixture {
    sot_picker picker;
    sot_gaussian *gaussians;
} mixture;

static int64_t draw_mixture(const sot_measure *measure, sot_rng *rng, size_t count, double *points)
{
    const mixture *self = measure->state;
    uint64_t components[SOT_BLOCK_POINTS] = {0};
    if (self->picker.items > 1) {
        /* With a sequence of their own for the choices, a short block starts like a full one. */
        const uint64_t seed = sot_rng_next(rng);
        sot_rng chooser;
        sot_rng_seed(&chooser, seed, sot_rng_next(rng));
        sot_pick(&self->picker, &chooser, count, components);
    }
    sot_rng_normals(rng, count * measure->dim, points);
    for (size_t i = 0; i < count; i++)
        sot_gaussian_transform(&self->gaussians[components[i]], measure->dim,
                               points + i * measure->dim);
    return (int64_t)count;
}

static uint64_t fingerprint(const char *name, size_t number, const double *values, size_t count)
{
    return sot_fingerprint_values(sot_fingerprint_name(name, number), 0, values, count);
}

static sot_status set_up(sot_measure *measure, const sot_mixture_parameters *given)
{
    mixture *self = measure->state;
    const size_t dim = given->dim, components = given->components;
    double mass = 1;
    if (given->weights) {
        if (sot_check_weights(given->weights, components, &mass) != SOT_OK)
            return SOT_FAIL(SOT_ERROR_INPUT, "weights: %s", sot_last_error());
        measure->fingerprint = fingerprint("weights", 0, given->weights, components);
    }
    SOT_TRY(sot_picker_init(&self->picker, &measure->pool, components, given->weights, mass));
    self->gaussians = SOT_NEW(&measure->pool, sot_gaussian, components);
    double *weights = SOT_NEW(&measure->pool, double, components);
    SOT_TRY(sot_pool_status(&measure->pool));
    measure->gaussians = (sot_gaussian_mixture){components, self->gaussians, weights};
    const double *covariance = given->covariances;
    for (size_t k = 0; k < components; k++) {
        const double *mean = given->means + k * dim;
        const size_t entries = given->covariance_entries ? given->covariance_entries[k] : dim * dim;
        const sot_status status =
            sot_gaussian_init(&self->gaussians[k], &measure->pool, dim, mean, covariance, entries);
        if (status != SOT_OK)
            return SOT_FAIL(status, "component %zu: %s", k + 1, sot_last_error());
        measure->fingerprint +=
            fingerprint("mean", k, mean, dim) + fingerprint("covariance", k, covariance, entries);
        weights[k] = given->weights ? given->weights[k] / mass : 1 / (double)components;
        covariance += entries;
    }
    return SOT_OK;
}

static sot_status create(const sot_mixture_parameters *given, sot_measure **measure)
{
    /* A deviation is below 1e155, far under the spacing of the largest doubles. */
    static const sot_measure_kind kind = {.draw_block = draw_mixture, .always_finite = true};
    SOT_TRY(sot_measure_create(&kind, given->dim, sizeof(mixture), measure));
    return sot_measure_settle(set_up(*measure, given), measure);
}

sot_status sot_measure_from_mixture(size_t dim, size_t components, const double *weights,
                                    const double *means, const double *covariances,
                                    sot_measure **measure)
{
    if (components == 0 || !means || !covariances)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a mixture needs at least one mean and covariance");
    const sot_mixture_parameters given = {dim, components, weights, means, covariances, NULL};
    return create(&given, measure);
}

sot_status sot_measure_mixture_file(const char *path, sot_measure **measure)
{
    sot_pool pool = {0};
    sot_mixture_parameters given;
    sot_status status = sot_read_mixture(path, &pool, &given);
    if (status == SOT_OK)
        status = create(&given, measure);
    sot_pool_free(&pool);
    return sot_about(path, status);
}
