#include "samplers/standard.h"

#include "samplers/fingerprint.h"
#include "samplers/gaussian.h"
#include "samplers/kind.h"

static int64_t draw_normal(const sot_measure *measure, sot_rng *rng, size_t count, double *points)
{
    sot_rng_normals(rng, count * measure->dim, points);
    return (int64_t)count;
}

static int64_t draw_uniform(const sot_measure *measure, sot_rng *rng, size_t count, double *points)
{
    /* More words at once take fewer calls, and more stack. */
    uint64_t words[256];
    const size_t numbers = count * measure->dim;
    for (size_t start = 0; start < numbers; start += SOT_COUNT_OF(words)) {
        const size_t piece = sot_min_size(SOT_COUNT_OF(words), numbers - start);
        sot_rng_words(rng, piece, words);
        for (size_t i = 0; i < piece; i++)
            points[start + i] = (double)(int64_t)(words[i] >> 11) * 0x1p-53;
    }
    return (int64_t)count;
}

static sot_status describe_normal(sot_measure *measure)
{
    static const double one = 1;
    const double *origin = SOT_NEW(&measure->pool, double, measure->dim);
    SOT_TRY(sot_pool_status(&measure->pool));
    measure->gaussians = (sot_gaussian_mixture){1, measure->state, &one};
    return sot_gaussian_init(measure->state, &measure->pool, measure->dim, origin, &one, 1);
}

sot_status sot_measure_normal(size_t dim, sot_measure **measure)
{
    static const sot_measure_kind kind = {.draw_block = draw_normal, .always_finite = true};
    SOT_TRY(sot_measure_create(&kind, dim, sizeof(sot_gaussian), measure));
    (*measure)->fingerprint = sot_fingerprint_name("normal", dim);
    return sot_measure_settle(describe_normal(*measure), measure);
}

sot_status sot_measure_uniform(size_t dim, sot_measure **measure)
{
    static const sot_measure_kind kind = {.draw_block = draw_uniform, .always_finite = true};
    SOT_TRY(sot_measure_create(&kind, dim, 0, measure));
    (*measure)->fingerprint = sot_fingerprint_name("uniform", dim);
    return SOT_OK;
}
