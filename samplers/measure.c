#include "formats/limits.h"
#include "formats/values.h"
#include "host/processors.h"
#include "lib/core/tasks.h"
#include "samplers/kind.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Below this many numbers, starting threads costs more than it saves. */
enum { THREADED_NUMBERS = 4096 };

sot_status sot_measure_create(const sot_measure_kind *kind, size_t dim, size_t state_size,
                              sot_measure **measure)
{
    if (!measure)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the place for the new measure is NULL");
    *measure = NULL;
    if (dim < 1 || dim > SOT_MAX_COLUMNS)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the dimension is %zu, but must be from 1 to %d", dim,
                        SOT_MAX_COLUMNS);
    sot_pool pool = {0};
    sot_measure *made = SOT_NEW(&pool, sot_measure, 1);
    void *state = sot_pool_alloc(&pool, 1, state_size);
    const sot_status status = sot_pool_status(&pool);
    if (status != SOT_OK) {
        sot_pool_free(&pool);
        return status;
    }
    *made = (sot_measure){
        .kind = kind, .state = state, .pool = pool, .dim = dim, .resumes_exactly = true};
    atomic_init(&made->references, 1);
    *measure = made;
    return SOT_OK;
}

sot_status sot_measure_settle(sot_status status, sot_measure **measure)
{
    if (status != SOT_OK) {
        sot_measure_free(*measure);
        *measure = NULL;
    }
    return status;
}

sot_measure *sot_measure_retain(sot_measure *measure)
{
    if (measure)
        atomic_fetch_add(&measure->references, 1);
    return measure;
}

void sot_measure_free(sot_measure *measure)
{
    if (!measure || atomic_fetch_sub(&measure->references, 1) > 1)
        return;
    if (measure->kind->release)
        measure->kind->release(measure);
    free(measure->row_chains);
    sot_pool_free(&measure->pool);
}

size_t sot_measure_dim(const sot_measure *measure)
{
    return measure ? measure->dim : 0;
}

sot_status sot_measure_name_columns(sot_measure *measure, const char *const *names)
{
    const char **kept = names ? SOT_NEW(&measure->pool, const char *, measure->dim) : NULL;
    for (size_t k = 0; kept && k < measure->dim; k++)
        kept[k] = sot_pool_copy(&measure->pool, names[k], strlen(names[k]) + 1, 1);
    measure->column_names = kept;
    return sot_pool_status(&measure->pool);
}

const char *sot_measure_column_name(const sot_measure *measure, size_t column)
{
    return measure && measure->column_names && column < measure->dim ? measure->column_names[column]
                                                                     : NULL;
}

size_t sot_measure_chains(const sot_measure *measure, const uint32_t **chains)
{
    if (chains)
        *chains = measure ? measure->row_chains : NULL;
    return measure ? sot_max_size(measure->chains, 1) : 0;
}

uint64_t sot_measure_count(const sot_measure *measure)
{
    return measure ? measure->count : 0;
}

sot_cloud sot_measure_cloud(const sot_measure *measure)
{
    return measure->cloud;
}

double sot_measure_mass(const sot_measure *measure)
{
    return measure->cloud.mass > 0 ? measure->cloud.mass : 1;
}

const char *sot_measure_name(const sot_measure *measure)
{
    return measure->name;
}

sot_status sot_measure_check_apart(const sot_measure *measure, const char *path)
{
    SOT_TRY(sot_check_not_input(path, measure ? measure->name : NULL));
    return sot_check_not_input(path, measure ? measure->weights_path : NULL);
}

const char *sot_measure_origin(const sot_measure *measure)
{
    return measure->origin;
}

uint64_t sot_measure_fingerprint(const sot_measure *measure)
{
    return measure->fingerprint;
}

bool sot_measure_resumes_exactly(const sot_measure *measure)
{
    return measure->resumes_exactly;
}

sot_status sot_measure_save(sot_measure *measure, sot_pool *pool, void **state, size_t *size)
{
    *state = NULL;
    *size = 0;
    return measure->kind->save ? measure->kind->save(measure, pool, state, size) : SOT_OK;
}

sot_status sot_measure_restore(sot_measure *measure, const void *state, size_t size)
{
    return measure->kind->restore ? measure->kind->restore(measure, state, size) : SOT_OK;
}

sot_status sot_accept_drawn(int64_t returned, size_t wanted, sot_drawn *drawn)
{
    if (returned < 0)
        return SOT_FAIL(SOT_ERROR_SAMPLER, "the sampler failed with code %" PRId64, returned);
    if ((uint64_t)returned > wanted)
        return SOT_FAIL(SOT_ERROR_SAMPLER, "the sampler claims %" PRId64 " points, of %zu wanted",
                        returned, wanted);
    drawn->count += (size_t)returned;
    drawn->ended = (size_t)returned < wanted;
    return SOT_OK;
}

typedef struct drawing {
    const sot_measure *measure;
    const sot_draw *draw;
    double *points;
    pthread_mutex_t lock;
    /* The first point of the earliest block that fell short, or the size of the draw; and what that
     * block returned. */
    atomic_size_t short_start;
    int64_t returned;
    bool is_put_off; /* that block was not asked for */
} drawing;

static size_t block_size(const sot_draw *draw, size_t start)
{
    return sot_min_size(SOT_BLOCK_POINTS, draw->count - start);
}

static void fill_block(void *data, size_t block, int worker)
{
    (void)worker;
    drawing *work = data;
    const sot_measure *measure = work->measure;
    const sot_draw *draw = work->draw;
    const size_t start = block * SOT_BLOCK_POINTS;
    if (start > work->short_start)
        return;
    sot_rng rng = sot_rng_for_block(draw->seed, draw->purpose, draw->batch,
                                    (draw->first + start) / SOT_BLOCK_POINTS);
    const size_t wanted = block_size(draw, start);
    const bool is_put_off =
        measure->kind->may_be_slow && draw->halt && draw->halt->is_due(draw->halt->data);
    const int64_t returned =
        is_put_off
            ? 0
            : measure->kind->draw_block(measure, &rng, wanted, work->points + start * measure->dim);
    if (returned == (int64_t)wanted)
        return;
    pthread_mutex_lock(&work->lock);
    if (start < work->short_start) {
        work->short_start = start;
        work->returned = returned;
        work->is_put_off = is_put_off;
    }
    pthread_mutex_unlock(&work->lock);
}

static sot_status draw_blocks(const sot_measure *measure, const sot_draw *draw, double *points,
                              sot_drawn *drawn)
{
    drawing work = {measure, draw, points, PTHREAD_MUTEX_INITIALIZER, draw->count, 0, false};
    sot_run_tasks(draw->count * measure->dim >= THREADED_NUMBERS ? draw->threads : 1,
                  sot_ceil_div(draw->count, SOT_BLOCK_POINTS), fill_block, &work);
    drawn->count = work.short_start;
    return work.is_put_off ? SOT_OK
                           : sot_accept_drawn(work.returned, block_size(draw, drawn->count), drawn);
}

sot_status sot_measure_draw(sot_measure *measure, const sot_draw *draw, double *points,
                            sot_drawn *drawn)
{
    *drawn = (sot_drawn){0};
    if (draw->count == 0)
        return SOT_OK;
    const sot_measure_kind *kind = measure->kind;
    const sot_status status = kind->draw ? kind->draw(measure, draw, points, drawn)
                                         : draw_blocks(measure, draw, points, drawn);
    if (kind->always_finite)
        return status;
    const size_t numbers = drawn->count * measure->dim;
    const size_t bad = sot_first_not_finite(points, numbers);
    if (bad == numbers)
        return status;
    *drawn = (sot_drawn){.count = bad / measure->dim};
    return SOT_FAIL(SOT_ERROR_SAMPLER, "coordinate %zu is %s", bad % measure->dim + 1,
                    sot_name_not_finite(points[bad]));
}

sot_status sot_measure_sample(sot_measure *measure, uint64_t seed, uint64_t batch, size_t count,
                              double *points, size_t *drawn)
{
    if (!measure || (!points && count > 0) || !drawn)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "sot_measure_sample was given NULL");
    const sot_draw draw = {
        .seed = seed,
        .purpose = SOT_PURPOSE_SAMPLE,
        .batch = batch,
        .count = count,
        .threads = count * measure->dim >= THREADED_NUMBERS ? sot_default_threads() : 1};
    sot_drawn outcome;
    const sot_status status = sot_measure_draw(measure, &draw, points, &outcome);
    *drawn = outcome.count;
    if (status == SOT_ERROR_SAMPLER)
        return SOT_FAIL(status, "sample %zu of batch %" PRIu64 ": %s", outcome.count + 1, batch,
                        sot_last_error());
    return status;
}

sot_gaussian_mixture sot_measure_gaussians(const sot_measure *measure)
{
    return measure->gaussians;
}

bool sot_measure_is_factored(const sot_measure *measure)
{
    bool is_factored = measure->has_factored_parts;
    for (size_t k = 0; k < measure->gaussians.count; k++)
        is_factored |= measure->gaussians.components[k].factor != NULL;
    return is_factored;
}

bool sot_measure_is_stateless(const sot_measure *measure)
{
    return measure->kind->draw_block || measure->count > 0 || measure->has_stateless_parts;
}
