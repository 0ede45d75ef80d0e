#include "streams/feed.h"

#include "formats/values.h"
#include "lib/core/tasks.h"

#include <inttypes.h>
#include <string.h>

sot_share sot_share_of(size_t batch_count, int place, int ranks)
{
    if (ranks == 1)
        return (sot_share){0, batch_count};
    const size_t blocks = sot_ceil_div(batch_count, SOT_BLOCK_POINTS);
    const size_t first = sot_ceil_div(blocks * (size_t)place, (size_t)ranks) * SOT_BLOCK_POINTS;
    const size_t end = sot_ceil_div(blocks * (size_t)(place + 1), (size_t)ranks) * SOT_BLOCK_POINTS;
    return (sot_share){first, sot_min_size(end, batch_count) - sot_min_size(first, batch_count)};
}

sot_status sot_feed_reserve(sot_feed *feed, size_t more)
{
    const size_t skipped = feed->room ? (size_t)(feed->points - feed->room) / feed->dim : 0;
    if (feed->room && more <= feed->capacity - skipped - feed->count)
        return SOT_OK;
    sot_pool pool = {0};
    const size_t capacity = 2 * feed->count + more;
    double *room = SOT_NEW(&pool, double, sot_product(capacity, feed->dim));
    SOT_TRY(sot_pool_status(&pool));
    if (feed->room)
        memcpy(room, feed->points, feed->count * feed->dim * sizeof *room);
    sot_pool_free(&feed->queue);
    feed->queue = pool;
    feed->room = feed->points = room;
    feed->capacity = capacity;
    return SOT_OK;
}

void sot_feed_free(sot_feed *feed)
{
    sot_measure_free(feed->measure);
    sot_measure_free(feed->parts[0]);
    sot_measure_free(feed->parts[1]);
    sot_pool_free(&feed->queue);
    sot_pool_free(&feed->jitter_pool);
    sot_pool_free(&feed->state_pool);
}

static sot_status refuse_sample(const sot_feed *feed, size_t place_in_batch, const double *point,
                                const char *side_name)
{
    const size_t bad = sot_first_not_finite(point, feed->dim);
    return SOT_FAIL(SOT_ERROR_SAMPLER, "%s sample %" PRIu64 ": coordinate %zu is %s", side_name,
                    feed->used + place_in_batch + 1, bad + 1, sot_name_not_finite(point[bad]));
}

sot_status sot_feed_fill(sot_feed *feed, sot_draw draw, bool held_back, const char *side_name)
{
    if (feed->pushed || feed->ended || feed->count >= draw.count)
        return SOT_OK;
    draw.first += feed->count;
    draw.count -= feed->count;
    double *next = feed->points + feed->count * feed->dim;
    sot_drawn drawn = {0};
    sot_measure *measure = feed->parts[held_back] ? feed->parts[held_back] : feed->measure;
    const sot_status status = sot_measure_draw(measure, &draw, next, &drawn);
    if (status == SOT_OK) {
        feed->count += drawn.count;
        feed->ended = drawn.ended;
        return SOT_OK;
    }
    /* Nothing of a failed draw is kept, so a resume makes the same draw again. */
    double *failed = next + drawn.count * feed->dim;
    if (drawn.count == draw.count || sot_first_not_finite(failed, feed->dim) == feed->dim)
        return SOT_FAIL(status, "the %s: %s", side_name, sot_last_error());
    feed->tainted = true;
    const sot_status refusal = refuse_sample(feed, draw.first + drawn.count, failed, side_name);
    memset(next, 0, draw.count * feed->dim * sizeof *next);
    return refusal;
}

sot_status sot_feed_append(sot_feed *feed, const double *points, size_t count,
                           const char *side_name)
{
    const size_t good = sot_first_not_finite(points, count * feed->dim) / feed->dim;
    SOT_TRY(sot_feed_reserve(feed, good));
    memcpy(feed->points + feed->count * feed->dim, points, good * feed->dim * sizeof *points);
    feed->count += good;
    return good == count ? SOT_OK
                         : refuse_sample(feed, feed->count, points + good * feed->dim, side_name);
}

typedef struct jittering {
    sot_feed *feed;
    const sot_draw *draw;
    double width;
} jittering;

/* Half a word is noise enough for one number. */
static void jitter_block(void *data, size_t block, int worker)
{
    (void)worker;
    const sot_feed *feed = ((jittering *)data)->feed;
    const sot_draw *draw = ((jittering *)data)->draw;
    const double width = ((jittering *)data)->width;
    const size_t first = block * SOT_BLOCK_POINTS;
    const size_t count = sot_min_size(draw->count - first, SOT_BLOCK_POINTS) * feed->dim;
    const double *numbers = feed->points + first * feed->dim;
    double *jittered = feed->jittered + first * feed->dim;
    sot_rng rng = sot_rng_for_block(draw->seed, SOT_PURPOSE_JITTER, draw->batch,
                                    draw->first / SOT_BLOCK_POINTS + block);
    enum { PIECE = 256 }; /* more take fewer calls, and more stack */
    uint64_t words[PIECE / 2];
    int32_t halves[PIECE];
    for (size_t done = 0; done < count; done += PIECE) {
        const size_t length = sot_min_size(count - done, PIECE);
        sot_rng_words(&rng, (length + 1) / 2, words);
        memcpy(halves, words, (length + 1) / 2 * sizeof *words);
#pragma omp simd
        for (size_t i = 0; i < length; i++)
            jittered[done + i] = numbers[done + i] + (halves[i] + 0.5) * 0x1p-32 * width;
    }
}

sot_status sot_feed_jitter(sot_feed *feed, const sot_draw *draw, double width,
                           const double **points)
{
    /* Below this many, starting threads costs more than it saves. */
    enum { NUMBERS_WORTH_THREADS = 8192 };
    if (!feed->jittered || feed->jittered_capacity < draw->count) {
        sot_pool_free(&feed->jitter_pool);
        feed->jittered_capacity = feed->capacity;
        feed->jittered =
            SOT_NEW(&feed->jitter_pool, double, sot_product(feed->capacity, feed->dim));
        SOT_TRY(sot_pool_status(&feed->jitter_pool));
    }
    *points = feed->jittered;
    sot_run_tasks(draw->count * feed->dim >= NUMBERS_WORTH_THREADS ? draw->threads : 1,
                  sot_ceil_div(draw->count, SOT_BLOCK_POINTS), jitter_block,
                  &(jittering){feed, draw, width});
    return SOT_OK;
}

void sot_feed_consume(sot_feed *feed, size_t count, const double *seen)
{
    const size_t vacant = SOT_PREVIEW_POINTS * feed->dim - feed->preview_numbers;
    if (feed->dim <= SOT_PREVIEW_DIM && vacant > 0) {
        const size_t kept = sot_min_size(count * feed->dim, vacant);
        memcpy(feed->preview + feed->preview_numbers, seen, kept * sizeof *feed->points);
        feed->preview_numbers += kept;
    }
    for (size_t i = 0; feed->recent && i < count; i++)
        memcpy(feed->recent + feed->recent_count++ % feed->recent_capacity * feed->dim,
               seen + i * feed->dim, feed->dim * sizeof *feed->points);
    feed->count = feed->pushed ? feed->count - count : 0;
    feed->points = feed->count > 0 ? feed->points + count * feed->dim : feed->room;
}

sot_status sot_feed_save_sampler(sot_feed *feed)
{
    if (!feed->measure || feed->tainted)
        return SOT_OK;
    sot_pool pool = {0};
    void *state = NULL;
    size_t size = 0;
    const sot_status status = sot_measure_save(feed->measure, &pool, &state, &size);
    sot_pool_free(status == SOT_OK ? &feed->state_pool : &pool);
    if (status == SOT_OK) {
        feed->state_pool = pool;
        feed->state = state;
        feed->state_size = size;
    }
    return status;
}
