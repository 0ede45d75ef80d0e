/* A simulation that owns its loop, and hands its states to a job as they come.
 *
 *     cc push.c $(pkg-config --cflags --libs streamot) -o push && ./push
 */
#include <streamot.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { WALKERS = 100, MOST_SWEEPS = 20000 };

/* Each walker is an autoregressive process whose lasting law is N(0, 1). */
static void sweep(sot_rng *rng, double *walkers)
{
    double kicks[WALKERS];
    sot_rng_normals(rng, WALKERS, kicks);
    for (size_t i = 0; i < WALKERS; i++)
        walkers[i] = 0.6 * walkers[i] + 0.8 * kicks[i];
}

static void check(sot_status status)
{
    if (status != SOT_OK) {
        fprintf(stderr, "%s\n", sot_last_error());
        exit(EXIT_FAILURE);
    }
}

int main(void)
{
    const double atoms[] = {-1, 0, 2};
    const double weights[] = {0.2, 0.5, 0.3};
    sot_measure *source = NULL;
    sot_measure *target = NULL;
    check(sot_measure_pushed(1, &source));
    check(sot_measure_from_points(1, 3, atoms, weights, &target));

    sot_options options;
    sot_options_init(&options);
    options.epsilon = 0.5;
    sot_job *job = NULL;
    check(sot_job_open(source, target, &options, &job));

    sot_rng rng;
    double walkers[WALKERS];
    sot_rng_seed(&rng, 1, 0);
    sot_rng_normals(&rng, WALKERS, walkers);
    for (int done = 0; done < MOST_SWEEPS && sot_job_running(job); done++) {
        sweep(&rng, walkers);
        check(sot_job_push(job, SOT_SOURCE, walkers, WALKERS));
    }
    check(sot_job_end_push(job));

    sot_result result;
    check(sot_job_result(job, &result));
    printf("%s after %" PRIu64 " samples: value %.6f +- %.6f\n", sot_job_status_name(result.status),
           result.samples, result.value, result.value_stderr);

    sot_job_free(job);
    sot_measure_free(source);
    sot_measure_free(target);
    return EXIT_SUCCESS;
}
