/* What a job needs of a measure. */
#ifndef SOT_SAMPLERS_MEASURE_H
#define SOT_SAMPLERS_MEASURE_H

#include "lib/core/memory.h"
#include "lib/core/problem.h"
#include "samplers/draw.h"

/* A NaN or infinite point is SOT_ERROR_SAMPLER, and is point number drawn->count of this draw. */
sot_status sot_measure_draw(sot_measure *measure, const sot_draw *draw, double *points,
                            sot_drawn *drawn);

sot_measure *sot_measure_retain(sot_measure *measure);
bool sot_measure_is_pushed(const sot_measure *measure);

/* Whether a draw depends on its sot_draw alone, and so leaves all others as they would have been.
 */
bool sot_measure_is_stateless(const sot_measure *measure);

/* Its points, if it holds them in memory; else a cloud with count 0. */
sot_cloud sot_measure_cloud(const sot_measure *measure);

/* The sum of its weights as they were given, or 1. */
double sot_measure_mass(const sot_measure *measure);

/* Its components, if it is a mixture of Gaussians; else none. */
sot_gaussian_mixture sot_measure_gaussians(const sot_measure *measure);

/* Whether its draws rest on covariances that LAPACK has factored. */
bool sot_measure_is_factored(const sot_measure *measure);

/* As the user typed it; NULL for callbacks and arrays. */
const char *sot_measure_name(const sot_measure *measure);

/* Fails if a file at `path` is one that it was read from. */
sot_status sot_measure_check_apart(const sot_measure *measure, const char *path);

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
