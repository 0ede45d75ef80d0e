/* Work that is given up half-way leaves no trace. In place of the clock, a counter calls the halt,
 * at one place after another where the solvers ask about it. */
#include "streams/job.h"
#include "tests/streams/fixture.h"

typedef struct problem {
    const char *source, *options;
    size_t dim, rows, columns; /* of the sides that are held */
} problem;

static const problem problems[] = {
    {NULL, "method=sinkhorn", 2, 150, 140},
    {NULL, "method=sinkhorn relative-epsilon=0.001 bracket=true", 2, 60, 50},
    {NULL, "method=sinkhorn debias=true", 20, 40, 40},
    {NULL, "method=sinkhorn unbalanced=1", 2, 40, 50},
    {NULL, "method=sag", 2, 40, 50},
    {NULL, "method=greenkhorn", 2, 40, 50},
    {NULL, "method=screenkhorn epsilon=1 source-budget=20 target-budget=20", 2, 40, 50},
    {NULL, "method=semi-dual reg=l2", 2, 70, 50},
    {NULL, "method=dual reg=l2", 2, 40, 50},
    {NULL, "method=alternating reg=l2", 2, 40, 50},
    {NULL, "method=exact", 2, 300, 280},
    {NULL, "method=relaxed", 2, 40, 50},
    {NULL, "method=semi-relaxed", 2, 40, 50},
    {"uniform:2", "epsilon=0 jitter=0.01 max-iterations=150", 2, 0, 20},
    {"uniform:2", "epsilon=0 max-iterations=150", 2, 0, 800},
    {"normal:32", "epsilon=0 max-iterations=40", 32, 0, 512},
    {"normal:4", "method=rff epsilon=1 batch=64 features=16", 4, 0, 100},
    {"normal:2", "method=brenier epsilon=0 batch=16 features=4 max-iterations=3", 2, 0, 40},
    {NULL, "method=relaxed textbook=true", 2, 10, 12},
};

static sot_measure *cloud(size_t count, size_t dim, uint64_t seed)
{
    sot_rng rng = sot_rng_for_block(seed, SOT_PURPOSE_SAMPLE, 0, 0);
    double *points = calloc(count * dim, sizeof *points);
    if (!points)
        abort();
    for (size_t i = 0; i < count * dim; i++)
        points[i] = sot_rng_uniform(&rng);
    sot_measure *measure = NULL;
    tap_require(sot_measure_from_points(dim, count, points, NULL, &measure));
    free(points);
    return measure;
}

static sot_job *open_problem(const problem *posed, const char *checkpoint)
{
    sot_options options;
    sot_options_init(&options);
    options.threads = 1;
    options.max_iterations = 12;
    options.checkpoint = checkpoint;
    options.existing = SOT_EXISTING_RESUME;
    char name[32];
    char value[32];
    int length = 0;
    for (const char *next = posed->options;
         sscanf(next, " %31[^=]=%31s%n", name, value, &length) == 2; next += length)
        tap_require(sot_options_set(&options, name, value));
    return open_job(posed->source ? named(posed->source) : cloud(posed->rows, posed->dim, 1),
                    cloud(posed->columns, posed->dim, 2), options);
}

typedef struct ending {
    sot_job_status status;
    uint64_t samples, iterations;
    double value, potential[800];
} ending;

static ending end_of(sot_job *job)
{
    sot_result result;
    tap_require(sot_job_result(job, &result));
    ending found = {result.status, result.samples, result.iterations, result.value, {0}};
    if (sot_job_count(job, SOT_TARGET) > 0)
        tap_require(sot_job_potential(job, SOT_TARGET, found.potential));
    sot_job_free(job);
    return found;
}

static bool end_alike(const ending *a, const ending *b)
{
    bool alike = a->status == b->status && a->samples == b->samples &&
                 a->iterations == b->iterations && a->value == b->value;
    for (size_t j = 0; j < SOT_COUNT_OF(a->potential); j++)
        alike &= a->potential[j] == b->potential[j];
    return alike;
}

typedef struct countdown {
    sot_job *job;
    uint64_t left;
    bool has_rung;
} countdown;

/* Acts as a signal whose grace runs out at once. */
static bool ring(void *data)
{
    countdown *timer = data;
    if (timer->left > 0) {
        timer->left--;
        return false;
    }
    if (!timer->has_rung)
        sot_job_request_stop(timer->job);
    return timer->has_rung = true;
}

static bool take_for_long(void *job, const sot_result *result)
{
    (void)result;
    (*(sot_job **)job)->deadline.last_step = 1;
    return true;
}

/* Stops the job after ever more questions, and takes it up again: from its checkpoint, or as it is.
 * Returns how many stops left it without estimates. */
static int run_in_fits(const problem *posed, bool reopens, ending *found)
{
    int unmeasured = 0;
    sot_job *job = open_problem(posed, reopens ? "job.h5" : NULL);
    for (uint64_t questions = 0;; questions += 1 + questions / (reopens ? 1 : 4)) {
        countdown timer = {job, questions, false};
        job->deadline.halt.is_due = ring;
        job->deadline.halt.data = &timer;
        job->options.progress = take_for_long;
        job->options.progress_data = (void *)&job;
        job->options.progress_every = job->timing.next_progress = 0;
        sot_result result;
        tap_require(sot_job_run(job, &result));
        if (result.status != SOT_JOB_INTERRUPTED)
            break;
        unmeasured += !result.measured;
        if (reopens) {
            sot_job_free(job);
            job = open_problem(posed, "job.h5");
        }
    }
    *found = end_of(job);
    remove_checkpoint("job.h5");
    return unmeasured;
}

static void check_fits_leave_no_trace(const problem *posed)
{
    sot_job *job = open_problem(posed, NULL);
    tap_require(sot_job_run(job, NULL));
    const ending unbroken = end_of(job);
    for (int reopens = 0; reopens < 2; reopens++) {
        ending found;
        const int unmeasured = run_in_fits(posed, reopens, &found);
        tap_check(unmeasured >= 3 && end_alike(&found, &unbroken), "%s, given up %d times%s",
                  posed->options, unmeasured, reopens ? " and reopened" : "");
    }
}

/* The checkpoint then lacks the potentials. */
static void check_a_loaded_job_finds_its_potentials(void)
{
    sot_job *job = open_problem(problems, "job.h5");
    for (int step = 0; step < 3; step++)
        tap_require(sot_job_step(job, NULL));
    countdown timer = {job, 0, false};
    job->deadline.halt = (sot_halt){ring, &timer, false};
    job->deadline.next_snapshot = 0;
    tap_require(sot_job_run(job, NULL));
    sot_job_free(job);
    tap_require(sot_job_load("job.h5", NULL, &job));
    const bool is_left_out = !sot_archive_find(&job->saved, "/potentials/v");
    const ending loaded = end_of(job);
    job = open_problem(problems, NULL);
    for (int step = 0; step < 3; step++)
        tap_require(sot_job_step(job, NULL));
    const ending stepped = end_of(job);
    tap_check(is_left_out && loaded.potential[1] != 0 &&
                  loaded.potential[1] == stepped.potential[1],
              "a loaded job finds the potentials that a stop left no time for");
    remove_checkpoint("job.h5");
}

static int64_t draw_uniform(void *calls, sot_rng *rng, size_t count, double *points)
{
    ++*(int *)calls;
    for (size_t i = 0; i < count; i++)
        points[i] = sot_rng_uniform(rng);
    return (int64_t)count;
}

static void check_a_slow_sampler_is_left_in_mid_batch(void)
{
    int calls = 0;
    const sot_sampler sampler = {.size = sizeof sampler,
                                 .dim = 1,
                                 .data = &calls,
                                 .draw = draw_uniform,
                                 .flags = SOT_SAMPLER_STATELESS};
    sot_measure *source = NULL;
    tap_require(sot_measure_from_sampler(&sampler, &source));
    const sot_options options = options_for(30, NULL);
    sot_job *job = open_job(sot_measure_retain(source), three_atoms(), options);
    const sot_halt own = job->deadline.halt;
    countdown timer = {job, 3, false};
    job->deadline.halt = (sot_halt){ring, &timer, false};
    tap_require(sot_job_run(job, NULL));
    const int calls_at_stop = calls;
    job->deadline.halt = own;
    tap_check(calls_at_stop == 3 && same(run_and_finish(job),
                                         run_and_finish(open_job(source, three_atoms(), options))),
              "a stateless sampler is left between two blocks, and none is lost");
}

int main(void)
{
    enter_scratch_folder();
    for (size_t i = 0; i < SOT_COUNT_OF(problems); i++)
        check_fits_leave_no_trace(&problems[i]);
    check_a_loaded_job_finds_its_potentials();
    check_a_slow_sampler_is_left_in_mid_batch();
    leave_scratch_folder();
    return tap_finish();
}
