/* A job under a host program: steps, pushes, cancelling, callbacks and misuse. */
#include "tests/streams/fixture.h"

enum { SAMPLES = 20011 };
static double samples[2][SAMPLES];
static const char checkpoint[] = "job.h5";

static sot_measure *pushed(void)
{
    sot_measure *measure = NULL;
    tap_require(sot_measure_pushed(1, &measure));
    return measure;
}

/* Pushes from where the job stands up to `end`, in pieces of 1 to `longest` points. */
static void push_until(sot_job *job, sot_side side, size_t end, size_t longest)
{
    sot_rng rng;
    sot_rng_seed(&rng, longest, 0);
    for (size_t at = 0; (at = sot_job_pushed(job, side)) < end && sot_job_running(job);) {
        const size_t count = 1 + sot_rng_below(&rng, longest);
        tap_require(
            sot_job_push(job, side, samples[side] + at, count < end - at ? count : end - at));
    }
}

static outcome push_all(sot_job *job, size_t longest)
{
    push_until(job, SOT_SOURCE, SAMPLES, longest);
    tap_require(sot_job_end_push(job));
    return finish(job);
}

static int64_t draw_listed(void *data, sot_rng *rng, size_t count, double *points)
{
    (void)rng;
    size_t *next = data;
    count = count < SAMPLES - *next ? count : SAMPLES - *next;
    memcpy(points, samples[SOT_SOURCE] + *next, count * sizeof *points);
    *next += count;
    return (int64_t)count;
}

static int64_t save_place(void *data, void *state, size_t capacity)
{
    if (capacity >= sizeof(size_t))
        memcpy(state, data, sizeof(size_t));
    return sizeof(size_t);
}

static int restore_place(void *data, const void *state, size_t size)
{
    memcpy(data, state, size);
    return 0;
}

static sot_measure *listed(size_t *next)
{
    sot_measure *measure = NULL;
    *next = 0;
    const sot_sampler sampler = {sizeof sampler, 1,   0, next, draw_listed, save_place,
                                 restore_place,  NULL};
    tap_require(sot_measure_from_sampler(&sampler, &measure));
    return measure;
}

static void test_pushing(void)
{
    size_t next = 0;
    const sot_options plain = options_for(0, NULL);
    const outcome drawn = run_and_finish(open_job(listed(&next), three_atoms(), plain));
    tap_check(drawn.status == SOT_JOB_END_OF_STREAM && drawn.samples == SAMPLES,
              "the last short batch of a callback counts");
    for (size_t longest = 1; longest < (size_t)SAMPLES * 100; longest *= 70)
        tap_check(same(push_all(open_job(pushed(), three_atoms(), plain), longest), drawn),
                  "pieces of up to %zu points give what the callback gives", longest);

    const sot_options saving = options_for(0, checkpoint);
    sot_job *job = open_job(pushed(), three_atoms(), saving);
    push_until(job, SOT_SOURCE, 5003, 100);
    const double poisoned[] = {samples[SOT_SOURCE][5003], NAN, 0};
    tap_check(sot_job_push(job, SOT_SOURCE, poisoned, 3) == SOT_ERROR_SAMPLER &&
                  error_mentions("sample 5005") && !sot_job_running(job),
              "a pushed NaN is named, and stops the job");
    sot_job_free(job);
    job = open_job(pushed(), three_atoms(), saving);
    tap_check(sot_job_pushed(job, SOT_SOURCE) == 5004, "a resumed job says where to go on");
    tap_check(same(push_all(job, 999), drawn), "and then equals an unbroken one");
    remove_checkpoint(checkpoint);

    job = open_job(listed(&next), three_atoms(), options_for(3, checkpoint));
    run_and_finish(job);
    tap_check(same(run_and_finish(open_job(listed(&next), three_atoms(), saving)), drawn),
              "a callback that saves its state resumes exactly");
    remove_checkpoint(checkpoint);
}

static void test_pushing_both_sides(void)
{
    sot_options options = options_for(0, NULL);
    options.features = 16;
    options.batch = 128;
    sot_job *job = open_job(pushed(), pushed(), options);
    for (size_t end = 0; end <= 6000; end += 50) {
        push_until(job, SOT_SOURCE, end, 30);
        push_until(job, SOT_TARGET, end, 7);
    }
    tap_require(sot_job_end_push(job));
    const outcome in_turns = finish(job);

    options.checkpoint = checkpoint;
    job = open_job(pushed(), pushed(), options);
    push_until(job, SOT_TARGET, 6000, 2000);
    push_until(job, SOT_SOURCE, 1234, 2000);
    tap_require(sot_job_save(job));
    sot_job_free(job);
    job = open_job(pushed(), pushed(), options);
    push_until(job, SOT_SOURCE, 6000, 2000);
    tap_require(sot_job_end_push(job));
    tap_check(same(finish(job), in_turns) && in_turns.samples > 0,
              "one pushed side may run far ahead of the other, across a resume");
    remove_checkpoint(checkpoint);
}

static bool cancel_at_five(void *calls, const sot_result *result)
{
    ++*(int *)calls;
    return result->iterations != 5;
}

static void test_stepping_and_cancelling(void)
{
    sot_options options = options_for(12, NULL);
    options.batch = 8192; /* above the pilot, so that a step is one iteration */
    const outcome whole = run_and_finish(open_job(named("normal:1"), three_atoms(), options));
    sot_result result;
    int calls = 0;
    sot_job *job = open_job(named("normal:1"), three_atoms(), options);
    for (; sot_job_running(job); calls++)
        tap_require(sot_job_step(job, &result));
    tap_require(sot_job_step(job, &result));
    tap_check(same(finish(job), whole) && calls == 12, "steps with results equal a run");

    calls = 0;
    options.progress = cancel_at_five;
    options.progress_data = &calls;
    options.checkpoint = checkpoint;
    job = open_job(named("normal:1"), three_atoms(), options);
    tap_require(sot_job_run(job, &result));
    tap_check(result.status == SOT_JOB_INTERRUPTED && calls == 5, "the progress callback cancels");
    sot_job *reader = NULL;
    tap_require(sot_job_load(checkpoint, NULL, &reader));
    tap_check(sot_job_run(reader, NULL) == SOT_ERROR_ARGUMENT, "a loaded job cannot run");
    tap_check(finish(reader).iterations == 5, "the cancelled job was saved");
    tap_check(sot_job_resume(checkpoint, NULL, NULL, NULL, &reader) == SOT_ERROR_BUSY && !reader,
              "a second job in the same process is refused");
    tap_check(same(run_and_finish(job), whole), "running again finishes it");
    remove_checkpoint(checkpoint);
}

static double lopsided_cost(void *data, const double *x, const double *y, size_t dim)
{
    (void)dim;
    const double step = *(const double *)data * (*y - *x);
    return step > 0 ? 3 * step : -step;
}

static void test_cost_callback(void)
{
    double forwards = 1;
    double backwards = -1;
    sot_options options = options_for(0, checkpoint);
    options.cost_function = lopsided_cost;
    options.cost_data = &backwards;
    size_t next = 0;
    sot_result swapped;
    sot_job *job = open_job(three_atoms(), listed(&next), options);
    tap_require(sot_job_run(job, &swapped));
    sot_job_free(job);

    double u[ATOMS], v[ATOMS], mapped = 0;
    tap_require(sot_job_load(checkpoint, NULL, &job));
    tap_require(sot_job_potential(job, SOT_SOURCE, u));
    tap_check(sot_job_map_with(job, SOT_TARGET, SOT_OUTPUT_MEAN, NULL, u, 1, &mapped) ==
                      SOT_ERROR_ARGUMENT &&
                  error_mentions("callback"),
              "mapping asks for the cost callback again");
    sot_job_free(job);
    remove_checkpoint(checkpoint);

    options.cost_data = &forwards;
    options.checkpoint = NULL;
    job = open_job(listed(&next), three_atoms(), options);
    tap_require(sot_job_run(job, NULL));
    tap_require(sot_job_potential(job, SOT_TARGET, v));
    tap_check(finish(job).value == swapped.value && u[0] == v[0] && u[2] == v[2],
              "atoms on the source side solve the transposed problem");
}

static double cost_within_reach(void *data, const double *x, const double *y, size_t dim)
{
    (void)data, (void)dim;
    return fabs(*x - *y) < 50 ? fabs(*x - *y) : INFINITY;
}

static void test_mapping_a_point_out_of_reach(void)
{
    sot_options options = options_for(2, NULL);
    options.cost_function = cost_within_reach;
    sot_job *job = open_job(named("normal:1"), three_atoms(), options);
    tap_require(sot_job_run(job, NULL));
    double mapped[2];
    tap_check(sot_job_map(job, (const double[]){0, 100}, 2, mapped) == SOT_ERROR_INPUT &&
                  error_mentions("point 2"),
              "a point with no destination of finite cost is named");
    sot_job_free(job);
}

static void test_misuse(void)
{
    sot_job *job = NULL;
    tap_check(sot_job_open(NULL, NULL, NULL, &job) == SOT_ERROR_ARGUMENT &&
                  sot_job_load(NULL, NULL, &job) == SOT_ERROR_ARGUMENT &&
                  sot_job_run(NULL, NULL) == SOT_ERROR_ARGUMENT && !job,
              "null pointers are refused");
    tap_check(sot_job_open_matrix(1, 2, (const double[]){0, NAN}, NULL, NULL, NULL, &job) ==
                      SOT_ERROR_INPUT &&
                  error_mentions("column 2"),
              "a NaN in a cost matrix is named");

    job = open_job(named("normal:1"), three_atoms(), options_for(2, NULL));
    double number = NAN;
    tap_check(sot_job_push(job, SOT_SOURCE, &number, 1) == SOT_ERROR_ARGUMENT &&
                  sot_job_save(job) == SOT_ERROR_ARGUMENT &&
                  sot_job_potential(job, SOT_SOURCE, &number) == SOT_ERROR_ARGUMENT,
              "calls that do not fit the job are refused");
    sot_result older;
    older.seconds = -5;
    tap_require(sot_job_run_sized(job, &older, offsetof(sot_result, seconds)));
    tap_check(older.iterations >= 2 && older.seconds == -5, "a shorter result is not overrun");
    tap_check(sot_job_map(job, &number, 1, &number) == SOT_ERROR_INPUT, "a NaN is not mapped");
    sot_job_free(job);
}

static bool count_call(void *calls, const sot_result *result)
{
    (void)result;
    ++*(int *)calls;
    return true;
}

static size_t export_to(sot_job *job, char *bytes, size_t capacity)
{
    FILE *file = tmpfile();
    tap_require(file ? sot_job_export(job, fileno(file)) : SOT_ERROR_IO);
    const ssize_t size = pread(fileno(file), bytes, capacity, 0);
    fclose(file);
    return (size_t)size;
}

static void test_a_job_in_memory(void)
{
    int calls = 0;
    sot_options options = options_for(30, checkpoint);
    options.progress = count_call;
    options.progress_data = &calls;
    options.progress_every = 1e6;
    sot_job *job = open_job(named("normal:1"), three_atoms(), options);
    sot_job_release_checkpoint(job);
    sot_job_free(open_job(named("normal:1"), three_atoms(), options));
    tap_require(sot_job_run(job, NULL));
    tap_check(access(checkpoint, F_OK) != 0, "a released checkpoint is neither locked nor saved");
    tap_check(calls == 0, "progress waits for progress_every");

    static char bytes[2][1 << 18];
    const size_t size = export_to(job, bytes[0], sizeof bytes[0]);
    sot_job *twin = NULL;
    tap_check(sot_job_import(bytes[0], size - 1, NULL, &twin) == SOT_ERROR_DAMAGED,
              "a cut-off export is refused");
    tap_require(sot_job_import(bytes[0], size, NULL, &twin));
    tap_check(export_to(twin, bytes[1], sizeof bytes[1]) == size &&
                  memcmp(bytes[0], bytes[1], size) == 0 && same(finish(twin), finish(job)),
              "an imported job is the exported one");
}

static void test_a_plan_of_borrowed_points(void)
{
    sot_measure *source = NULL;
    const double point = 5;
    tap_require(sot_measure_borrow_points(1, 1, &point, NULL, &source));
    sot_options options = options_for(0, NULL);
    options.epsilon = 0;
    sot_job *job = open_job(source, three_atoms(), options);
    tap_require(sot_job_run(job, NULL));
    int64_t row = -1, column = -1;
    double mass = 0;
    size_t count = 0;
    tap_require(sot_job_plan_entries(job, false, 0.25, 1, &row, &column, &mass, &count));
    tap_check(count == 2 && row == 0 && column == 1 && fabs(mass - 0.5) < 1e-12,
              "entries above the threshold are all counted, and written while there is room");

    enum { DRAWS = 2500 };
    double points[DRAWS] = {0}, indices[DRAWS], sum = 0;
    sot_rng rng;
    sot_rng_seed(&rng, 1, 0);
    tap_require(
        sot_job_map_with(job, SOT_SOURCE, SOT_OUTPUT_DRAWN_INDEX, &rng, points, DRAWS, indices));
    for (size_t i = 0; i < DRAWS; i++)
        sum += indices[i];
    /* Under the weights 0.2, 0.5 and 0.3, an index has the mean 1.1 and the deviation 0.7. */
    tap_check(fabs(sum / DRAWS - 1.1) < 4 * 0.7 / sqrt(DRAWS), "drawn indices follow the plan");
    sot_job_free(job);
}

int main(void)
{
    sot_rng rng;
    sot_rng_seed(&rng, 7, 0);
    sot_rng_normals(&rng, SAMPLES, samples[SOT_SOURCE]);
    sot_rng_normals(&rng, SAMPLES, samples[SOT_TARGET]);
    enter_scratch_folder();
    test_pushing();
    test_pushing_both_sides();
    test_stepping_and_cancelling();
    test_cost_callback();
    test_mapping_a_point_out_of_reach();
    test_misuse();
    test_a_job_in_memory();
    test_a_plan_of_borrowed_points();
    leave_scratch_folder();
    return tap_finish();
}
