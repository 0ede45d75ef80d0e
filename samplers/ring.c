#include "samplers/ring.h"

#include "samplers/patience.h"

#include <assert.h>
#include <string.h>
#include <time.h>

/* Room for a few batches, so that neither side waits for the other's bursts. More rides out longer
 * ones, and takes memory. */
enum { LEAST_BYTES = 1 << 21, MOST_BYTES = 1 << 25, AMPLE_POINTS = 1 << 13 };
/* A longer glance wakes less often, and notices a signal later. */
enum { GLANCE_NS = 20 * 1000 * 1000, SECOND_NS = 1000 * 1000 * 1000 };

sot_status sot_ring_init(sot_ring *ring, sot_pool *pool, size_t dim)
{
    const size_t point_bytes = dim * sizeof(double);
    const size_t bytes =
        sot_max_size(LEAST_BYTES, sot_min_size(MOST_BYTES, AMPLE_POINTS * point_bytes));
    const size_t capacity = sot_ceil_div(bytes, point_bytes);
    double *points = sot_pool_alloc(pool, capacity, point_bytes);
    SOT_TRY(sot_pool_status(pool));
    *ring = (sot_ring){.points = points, .dim = dim, .capacity = capacity};
    pthread_mutex_init(&ring->lock, NULL);
    pthread_condattr_t steady;
    pthread_condattr_init(&steady);
    pthread_condattr_setclock(&steady, CLOCK_MONOTONIC);
    pthread_cond_init(&ring->changed, &steady);
    pthread_condattr_destroy(&steady);
    return SOT_OK;
}

void sot_ring_destroy(sot_ring *ring)
{
    if (!ring->points)
        return;
    pthread_cond_destroy(&ring->changed);
    pthread_mutex_destroy(&ring->lock);
}

/* Waking the producer for every batch would cost more than the batch. */
static bool is_worth_filling(const sot_ring *ring)
{
    return ring->filled - ring->taken <= ring->capacity / 2;
}

size_t sot_ring_claim(sot_ring *ring, double **place)
{
    pthread_mutex_lock(&ring->lock);
    if (ring->filled - ring->taken == ring->capacity)
        while (!ring->is_closed && !is_worth_filling(ring))
            pthread_cond_wait(&ring->changed, &ring->lock);
    const size_t start = ring->filled % ring->capacity;
    const size_t vacant = ring->is_closed ? 0 : ring->capacity - (ring->filled - ring->taken);
    pthread_mutex_unlock(&ring->lock);
    *place = ring->points + start * ring->dim;
    return sot_min_size(vacant, ring->capacity - start);
}

void sot_ring_publish(sot_ring *ring, size_t count)
{
    pthread_mutex_lock(&ring->lock);
    ring->filled += count;
    assert(ring->filled - ring->taken <= ring->capacity);
    pthread_cond_broadcast(&ring->changed);
    pthread_mutex_unlock(&ring->lock);
}

void sot_ring_close(sot_ring *ring)
{
    pthread_mutex_lock(&ring->lock);
    ring->is_closed = true;
    pthread_cond_broadcast(&ring->changed);
    pthread_mutex_unlock(&ring->lock);
}

/* A signal handler cannot wake a condition, so the wait is short and repeated. */
static void wait_briefly(sot_ring *ring)
{
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    until.tv_sec += (until.tv_nsec + GLANCE_NS) / SECOND_NS;
    until.tv_nsec = (until.tv_nsec + GLANCE_NS) % SECOND_NS;
    pthread_cond_timedwait(&ring->changed, &ring->lock, &until);
}

static size_t take_held(sot_ring *ring, size_t wanted, double *points)
{
    const size_t start = ring->taken % ring->capacity;
    const size_t count =
        sot_min_size(wanted, sot_min_size(ring->filled - ring->taken, ring->capacity - start));
    memcpy(points, ring->points + start * ring->dim, count * ring->dim * sizeof *points);
    ring->taken += count;
    if (is_worth_filling(ring))
        pthread_cond_broadcast(&ring->changed);
    return count;
}

sot_drawn sot_ring_take(sot_ring *ring, const sot_draw *draw, double *points)
{
    const double deadline = sot_patience_deadline();
    sot_drawn drawn = {0};
    pthread_mutex_lock(&ring->lock);
    while (drawn.count < draw->count && !drawn.ended) {
        if (ring->filled > ring->taken)
            drawn.count +=
                take_held(ring, draw->count - drawn.count, points + drawn.count * ring->dim);
        else if (ring->is_closed)
            drawn.ended = true;
        else if (sot_patience_is_over(draw, deadline))
            break;
        else
            wait_briefly(ring);
    }
    pthread_mutex_unlock(&ring->lock);
    return drawn;
}
