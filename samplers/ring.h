/* Points on their way from one thread to another. */
#ifndef SOT_SAMPLERS_RING_H
#define SOT_SAMPLERS_RING_H

#include "samplers/measure.h"

#include <pthread.h>

typedef struct sot_ring {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    double *points;
    size_t dim, capacity;
    uint64_t filled, taken; /* points, since the start */
    bool is_closed;         /* by either side */
} sot_ring;

sot_status sot_ring_init(sot_ring *ring, sot_pool *pool, size_t dim);
/* Safe on a zeroed struct. */
void sot_ring_destroy(sot_ring *ring);

/* Waits for room, and returns how many points may be written to `place`; 0 once closed. */
size_t sot_ring_claim(sot_ring *ring, double **place);
void sot_ring_publish(sot_ring *ring, size_t count);
void sot_ring_close(sot_ring *ring);

/* Takes the draw's points, or fewer if the ring is closed and empty or the draw's patience ends. */
sot_drawn sot_ring_take(sot_ring *ring, const sot_draw *draw, double *points);

#endif
