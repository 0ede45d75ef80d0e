/* Measures: points, or anything that can be sampled. Include <streamot.h> rather than this file. */
#ifndef STREAMOT_MEASURE_H
#define STREAMOT_MEASURE_H

#include "array.h"

typedef struct sot_measure sot_measure;

/* Writes `count` points, one after another. Returns how many it wrote, where fewer than `count`
 * ends the stream, or a negative number on failure. Drawing from `rng` alone is reproducible. */
typedef int64_t (*sot_draw_fn)(void *data, sot_rng *rng, size_t count, double *points);

enum {
    /* The points depend on `rng` alone, and draw may run in several threads at once. */
    SOT_SAMPLER_STATELESS = 1
};

typedef struct sot_sampler {
    size_t size; /* sizeof(sot_sampler) */
    size_t dim;
    uint64_t flags;
    void *data;
    sot_draw_fn draw;
    /* Optional. Returns the size of the state, and writes it if it fits; negative on failure. */
    int64_t (*save)(void *data, void *state, size_t capacity);
    /* Optional. Returns 0 on success. */
    int (*restore)(void *data, const void *state, size_t size);
    /* Optional. Called when the measure is released. */
    void (*free)(void *data);
} sot_sampler;

typedef struct sot_plugin_context {
    size_t size;           /* of this struct in the host, which may be a later release */
    const char *arguments; /* ARGS of plugin:LIBRARY:ARGS, or "" */
    int rank, ranks;       /* of this process in its team */
    char *error;           /* room for the reason of a failure */
    size_t error_size;
} sot_plugin_context;

/* A plug-in defines this; the library does not. It fills in `sampler`, which comes zeroed but for
 * its size, and returns 0 on success. The context lasts for the call only. */
SOT_API int sot_plugin_open_v1(const sot_plugin_context *context, sot_sampler *sampler);

SOT_API sot_status sot_sampler_callback(size_t dim, sot_draw_fn draw, void *data,
                                        sot_measure **measure);
/* Copies the table. On failure its `free` is not called. */
SOT_API sot_status sot_measure_from_sampler(const sot_sampler *sampler, sot_measure **measure);
/* Copies the points. Weights may be counts, or NULL for equal ones. */
SOT_API sot_status sot_measure_from_points(size_t dim, size_t count, const double *points,
                                           const double *weights, sot_measure **measure);
/* Gaussians with `components` x dim means and dim x dim covariances, which may be singular. */
SOT_API sot_status sot_measure_from_mixture(size_t dim, size_t components, const double *weights,
                                            const double *means, const double *covariances,
                                            sot_measure **measure);
/* A source that the host feeds with sot_job_push. */
SOT_API sot_status sot_measure_pushed(size_t dim, sot_measure **measure);

/* Opens a MEASURE as the command spells it: "normal:3", a file, "exec:..." and so on. */
SOT_API sot_status sot_measure_load(const char *name, sot_measure **measure);
/* The same, with a file of weights (or NULL) and options (or NULL). */
SOT_API sot_status sot_measure_load_with(const char *name, const char *weights_path,
                                         const sot_read_options *options, sot_measure **measure);

/* Whether a name means standard input, a pipe or a command. Unless the options give `dim`, loading
 * one waits for its first rows. */
SOT_API bool sot_measure_is_stream(const char *name);

SOT_API size_t sot_measure_dim(const sot_measure *measure);
/* The number of points, or 0 for a sampler. */
SOT_API uint64_t sot_measure_count(const sot_measure *measure);

/* Draws batch number `batch` of the sequence that `seed` names. Fewer points mean the end. */
SOT_API sot_status sot_measure_sample(sot_measure *measure, uint64_t seed, uint64_t batch,
                                      size_t count, double *points, size_t *drawn);

/* A job keeps its measures alive, so they may be freed as soon as it is open. Jobs in different
 * threads may share a measure only if it is in memory, built in or stateless. */
SOT_API void sot_measure_free(sot_measure *measure);

#endif
