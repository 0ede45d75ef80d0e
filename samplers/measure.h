/* What a job needs of a measure. */
#ifndef SOT_SAMPLERS_MEASURE_H
#define SOT_SAMPLERS_MEASURE_H

#include "lib/core/memory.h"
#include "lib/core/problem.h"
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
} sot_draw;

typedef struct sot_drawn {
    size_t count; /* finite points written, also on failure */
    bool ended;
} sot_drawn;

/* A NaN or infinite point is SOT_ERROR_SAMPLER, and is point number drawn->count of this draw. */
sot_status sot_measure_draw(sot_measure *measure, const sot_draw *draw, double *points,
                            sot_drawn *drawn);

sot_measure *sot_measure_retain(sot_measure *measure);
bool sot_measure_is_pushed(const sot_measure *measure);

/* Its points, if it holds them in memory; else a cloud with count 0. */
sot_cloud sot_measure_cloud(const sot_measure *measure);

/* As the user typed it; NULL for callbacks and arrays. */
const char *sot_measure_name(const sot_measure *measure);

/* Text from which sot_measure_reopen finds the measure again; NULL for callbacks and arrays.
 * Reopening refuses to run a command, load a library or read a stream. */
const char *sot_measure_origin(const sot_measure *measure);
sot_status sot_measure_reopen(const char *text, const sot_read_options *options,
                              sot_measure **measure);

/* Differs when the distribution does, as far as can be known; not when a file merely moves.
 * Those of the shards of a file add up to that of the whole. */
uint64_t sot_measure_fingerprint(const sot_measure *measure);

/* Whether, once restored, it draws what an unbroken run would have. */
bool sot_measure_resumes_exactly(const sot_measure *measure);
sot_status sot_measure_save(sot_measure *measure, sot_pool *pool, void **state, size_t *size);
sot_status sot_measure_restore(sot_measure *measure, const void *state, size_t size);

#endif
