/* Measures that the host program draws: sampler tables, bare callbacks and pushed samples. */
#include "samplers/fingerprint.h"
#include "samplers/kind.h"

#include <inttypes.h>

static int64_t draw_stateless(const sot_measure *measure, sot_rng *rng, size_t count,
                              double *points)
{
    const sot_sampler *sampler = measure->state;
    return sampler->draw(sampler->data, rng, count, points);
}

static sot_status draw_in_order(sot_measure *measure, const sot_draw *draw, double *points,
                                sot_drawn *drawn)
{
    sot_rng rng =
        sot_rng_for_block(draw->seed, draw->purpose, draw->batch, draw->first / SOT_BLOCK_POINTS);
    const sot_sampler *sampler = measure->state;
    return sot_accept_drawn(sampler->draw(sampler->data, &rng, draw->count, points), draw->count,
                            drawn);
}

static sot_status save(sot_measure *measure, sot_pool *pool, void **state, size_t *size)
{
    const sot_sampler *sampler = measure->state;
    if (!sampler->save)
        return SOT_OK;
    int64_t needed = sampler->save(sampler->data, NULL, 0);
    if (needed > 0) {
        const size_t capacity = (size_t)needed;
        *state = sot_pool_alloc(pool, capacity, 1);
        SOT_TRY(sot_pool_status(pool));
        needed = sampler->save(sampler->data, *state, capacity);
        if (needed > (int64_t)capacity)
            return SOT_FAIL(SOT_ERROR_SAMPLER, "the sampler's state grew while it was being saved");
    }
    if (needed < 0)
        return SOT_FAIL(SOT_ERROR_SAMPLER,
                        "the sampler failed to save its state, with code %" PRId64, needed);
    *size = (size_t)needed;
    return SOT_OK;
}

static sot_status restore(sot_measure *measure, const void *state, size_t size)
{
    const sot_sampler *sampler = measure->state;
    const int code = sampler->restore ? sampler->restore(sampler->data, state, size) : 0;
    if (code != 0)
        return SOT_FAIL(SOT_ERROR_SAMPLER, "the sampler failed to restore its state, with code %d",
                        code);
    return SOT_OK;
}

static void release(sot_measure *measure)
{
    const sot_sampler *sampler = measure->state;
    if (sampler->free)
        sampler->free(sampler->data);
}

static const sot_measure_kind stateless_kind = {.draw_block = draw_stateless,
                                                .may_be_slow = true,
                                                .save = save,
                                                .restore = restore,
                                                .release = release};
static const sot_measure_kind stateful_kind = {
    .draw = draw_in_order, .save = save, .restore = restore, .release = release};

sot_status sot_measure_from_sampler(const sot_sampler *sampler, sot_measure **measure)
{
    if (!sampler)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the sampler is NULL");
    sot_sampler known = {0};
    SOT_TRY(sot_adopt_sized(&known, sizeof known, sampler, "sot_sampler"));
    if (!known.draw)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the sampler has no draw function");
    if (!known.save != !known.restore)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a sampler needs both save and restore, or neither");
    if (known.flags & ~(uint64_t)SOT_SAMPLER_STATELESS)
        return SOT_FAIL(SOT_ERROR_VERSION, "the sampler has flags that release %s does not know",
                        SOT_VERSION);
    const bool stateless = known.flags & SOT_SAMPLER_STATELESS;
    SOT_TRY(sot_measure_create(stateless ? &stateless_kind : &stateful_kind, known.dim,
                               sizeof known, measure));
    *(sot_sampler *)(*measure)->state = known;
    (*measure)->resumes_exactly = stateless || known.restore;
    (*measure)->fingerprint = sot_fingerprint_name("sampler", known.dim);
    return SOT_OK;
}

sot_status sot_sampler_callback(size_t dim, sot_draw_fn draw, void *data, sot_measure **measure)
{
    const sot_sampler sampler = {.size = sizeof sampler, .dim = dim, .data = data, .draw = draw};
    return sot_measure_from_sampler(&sampler, measure);
}

static sot_status refuse_to_draw(sot_measure *measure, const sot_draw *draw, double *points,
                                 sot_drawn *drawn)
{
    (void)measure, (void)draw, (void)points, (void)drawn;
    return SOT_FAIL(
        SOT_ERROR_ARGUMENT,
        "a pushed measure cannot be drawn from: feed its job with ⟦sot_job_push|Job.push⟧");
}

static const sot_measure_kind pushed_kind = {.draw = refuse_to_draw};

sot_status sot_measure_pushed(size_t dim, sot_measure **measure)
{
    SOT_TRY(sot_measure_create(&pushed_kind, dim, 0, measure));
    (*measure)->fingerprint = sot_fingerprint_name("sampler", dim);
    return SOT_OK;
}

bool sot_measure_is_pushed(const sot_measure *measure)
{
    return measure->kind == &pushed_kind;
}
