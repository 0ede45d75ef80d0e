/* Which points a measure is asked for, and how many it gave. */
#ifndef SOT_SAMPLERS_DRAW_H
#define SOT_SAMPLERS_DRAW_H

#include "lib/core/halt.h"
#include "lib/core/random.h"

#include <stdatomic.h>

/* A batch is cut into blocks of this many points, each with its own random sequence. */
enum { SOT_BLOCK_POINTS = 64 };

typedef struct sot_draw {
    uint64_t seed;
    sot_purpose purpose;
    uint64_t batch;
    /* Points first .. first + count - 1 of the batch. Unless it continues a draw that was woken,
     * `first` starts a block. */
    size_t first, count;
    int threads;
    /* Optional. With it, a draw that waits for a pipe or a disk returns early: after a fifth of a
     * second, or as soon as this is nonzero. */
    const atomic_int *wake;
    /* Optional. A user's stateless sampler is asked for no more blocks once this is due. */
    const sot_halt *halt;
} sot_draw;

typedef struct sot_drawn {
    size_t count; /* finite points written, also on failure */
    bool ended;
} sot_drawn;

#endif
