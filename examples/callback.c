/* Transports a sampler of your own to a file of atoms, and survives being stopped.
 *
 *     cc callback.c $(pkg-config --cflags --libs streamot) -lm -o callback
 *     ./callback atoms.csv job.h5 100000      stops after 100000 samples
 *     ./callback atoms.csv job.h5             resumes, and converges
 */
#include <streamot.h>

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* Uniform on the unit disc. It draws only from `rng`, so it needs no state to resume exactly. */
static int64_t draw_disc(void *data, sot_rng *rng, size_t count, double *points)
{
    (void)data;
    for (size_t i = 0; i < count; i++) {
        const double radius = sqrt(sot_rng_uniform(rng));
        const double angle = 2 * acos(-1) * sot_rng_uniform(rng);
        points[2 * i] = radius * cos(angle);
        points[2 * i + 1] = radius * sin(angle);
    }
    return (int64_t)count;
}

static void check(sot_status status)
{
    if (status != SOT_OK) {
        fprintf(stderr, "%s\n", sot_last_error());
        exit(EXIT_FAILURE);
    }
}

int main(int argc, char **argv)
{
    if (argc < 3) {
        fputs("usage: callback ATOMS JOB.h5 [MAX-SAMPLES]\n", stderr);
        return EXIT_FAILURE;
    }
    const sot_sampler disc = {
        .size = sizeof disc, .dim = 2, .flags = SOT_SAMPLER_STATELESS, .draw = draw_disc};
    sot_measure *source = NULL;
    sot_measure *target = NULL;
    check(sot_measure_from_sampler(&disc, &source));
    check(sot_measure_load(argv[1], &target));

    sot_options options;
    sot_options_init(&options);
    options.epsilon = 0;
    options.checkpoint = argv[2];
    if (argc > 3)
        check(sot_options_set(&options, "max-samples", argv[3]));

    sot_job *job = NULL;
    sot_result result;
    check(sot_job_open(source, target, &options, &job)); /* starts, or resumes */
    check(sot_job_run(job, &result));
    printf("%s after %" PRIu64 " samples: value %.6f +- %.6f\n", sot_job_status_name(result.status),
           result.samples, result.value, result.value_stderr);

    const double point[2] = {0.5, 0};
    double mapped[2];
    check(sot_job_map(job, point, 1, mapped));
    printf("(%g, %g) goes to (%g, %g)\n", point[0], point[1], mapped[0], mapped[1]);

    sot_job_free(job);
    sot_measure_free(source);
    sot_measure_free(target);
    return EXIT_SUCCESS;
}
