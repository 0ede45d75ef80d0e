/* Small problems for the tests of jobs. */
#ifndef SOT_TESTS_STREAMS_FIXTURE_H
#define SOT_TESTS_STREAMS_FIXTURE_H

#include "tests/support/tap.h"

#include <string.h>
#include <unistd.h>

enum { ATOMS = 3 };

/* From N(0, 1) to these atoms at epsilon 0.5, by quadrature. */
#define TRUE_VALUE 0.8745402
#define TRUE_TRANSPORT_COST 0.5315510

static inline sot_measure *three_atoms(void)
{
    sot_measure *measure = NULL;
    tap_require(sot_measure_from_points(1, ATOMS, (const double[]){-1, 0, 2},
                                        (const double[]){0.2, 0.5, 0.3}, &measure));
    return measure;
}

static inline sot_measure *named(const char *name)
{
    sot_measure *measure = NULL;
    tap_require(sot_measure_load(name, &measure));
    return measure;
}

/* A job that only this budget (0 for none) stops. */
static inline sot_options options_for(uint64_t iterations, const char *checkpoint)
{
    sot_options options;
    sot_options_init(&options);
    options.epsilon = 0.5;
    options.tol = 0;
    options.threads = 1;
    options.max_iterations = iterations;
    options.checkpoint = checkpoint;
    return options;
}

/* Takes over the measures. */
static inline sot_job *open_job(sot_measure *source, sot_measure *target, sot_options options)
{
    sot_job *job = NULL;
    tap_require(sot_job_open(source, target, &options, &job));
    sot_measure_free(source);
    sot_measure_free(target);
    return job;
}

typedef struct outcome {
    sot_job_status status;
    uint64_t samples, iterations;
    double value, potential_at_one;
} outcome;

/* Frees the job. */
static inline outcome finish(sot_job *job)
{
    sot_result result;
    tap_require(sot_job_result(job, &result));
    outcome found = {result.status, result.samples, result.iterations, result.value, 0};
    tap_require(sot_job_map_with(job, SOT_SOURCE, SOT_OUTPUT_POTENTIAL, NULL, &(double){1}, 1,
                                 &found.potential_at_one));
    sot_job_free(job);
    return found;
}

static inline outcome run_and_finish(sot_job *job)
{
    tap_require(sot_job_run(job, NULL));
    return finish(job);
}

static inline bool same(outcome a, outcome b)
{
    return a.status == b.status && a.samples == b.samples && a.iterations == b.iterations &&
           a.value == b.value && a.potential_at_one == b.potential_at_one;
}

static inline bool error_mentions(const char *words)
{
    const bool found = strstr(sot_last_error(), words) != NULL;
    if (!found)
        printf("# the message is: %s\n", sot_last_error());
    return found;
}

static char scratch_folder[] = "job-test-XXXXXX";

static inline void enter_scratch_folder(void)
{
    if (!mkdtemp(scratch_folder) || chdir(scratch_folder) != 0)
        tap_require(SOT_ERROR_IO);
}

static inline void remove_checkpoint(const char *path)
{
    char previous[64];
    snprintf(previous, sizeof previous, "%s.prev", path);
    unlink(path);
    unlink(previous);
}

static inline void leave_scratch_folder(void)
{
    tap_check(chdir("..") == 0 && rmdir(scratch_folder) == 0, "no file is left behind");
}

#endif
