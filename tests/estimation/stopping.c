/* The rule for stopping, on standings that are made up. */
#include "lib/estimation/stopping.h"
#include "tests/support/tap.h"

static const sot_solver_ops ops = {.family = SOT_FAMILY_CONTINUOUS, .default_tol = 0.01};
static sot_options options;
static sot_value_watch watch;

static sot_job_state job_with(const char *name, const char *text, sot_standing standing)
{
    sot_options_init(&options);
    watch = (sot_value_watch){0};
    if (name)
        tap_require(sot_options_set(&options, name, text));
    return (sot_job_state){&options, &ops, standing, .steps = 10, .samples = 1e4, .watch = &watch};
}

static void expect(sot_job_state job, sot_job_status status, const char *what)
{
    tap_check(sot_status_from(&job) == status, "%s: %s", what, sot_job_status_name(status));
}

static void test_runs_without_a_tolerance(void)
{
    const sot_standing brief = {.error_bound = 0.001, .is_brief = true};
    const sot_standing lengthy = {.error_bound = 0.02, .is_long = true};
    expect(job_with(NULL, NULL, brief), SOT_JOB_RUNNING, "a brief run");
    expect(job_with("tol", "0.01", brief), SOT_JOB_CONVERGED, "a brief run with --tol");
    expect(job_with("max-samples", "1e4", brief), SOT_JOB_BUDGET, "a brief run with a budget");
    expect(job_with(NULL, NULL, lengthy), SOT_JOB_STALLED, "a long run");
    static const char *const ends[] = {"max-samples", "max-iterations", "max-seconds"};
    for (size_t i = 0; i < sizeof ends / sizeof *ends; i++)
        expect(job_with(ends[i], "1e9", lengthy), SOT_JOB_RUNNING, ends[i]);
    expect(job_with("tol", "1e-9", lengthy), SOT_JOB_RUNNING, "a long run with --tol");
    expect(job_with("tol", "0", (sot_standing){.stalled = true}), SOT_JOB_RUNNING, "--tol 0");
}

static void test_streams_that_remember(void)
{
    sot_job_state job = job_with(NULL, NULL, (sot_standing){.measured_samples = 2000});
    job.correlation.memory = 1000;
    expect(job, SOT_JOB_RUNNING, "a window of two memories");
    job.standing.measured_samples = 1e5;
    expect(job, SOT_JOB_CONVERGED, "one of a hundred");
    job.samples = 1e7;
    job.correlation.memory = 2e6;
    expect(job, SOT_JOB_STALLED, "a long stream that never forgets");
}

static sot_job_state measured(sot_error_term term, double size, bool stalled)
{
    const sot_job_state job =
        job_with("value-tol", "0.01",
                 (sot_standing){.error_bound = 5, .stalled = stalled, .measurement = 1});
    sot_error_budget error = {0};
    error.terms[term] = size;
    tap_check(sot_is_value_due(&job), "a new measurement is looked at");
    sot_value_watch_note(&watch, &job, -3, &error);
    return job;
}

static void test_the_tolerance_of_the_value(void)
{
    expect(measured(SOT_NOISE_SAMPLES, 0.029, false), SOT_JOB_CONVERGED, "a narrow bar");
    expect(measured(SOT_NOISE_SAMPLES, 0.031, true), SOT_JOB_RUNNING, "noise always falls");
    expect(measured(SOT_BIAS_SHORTFALL, 0.1, false), SOT_JOB_RUNNING, "a bias that may fall");
    expect(measured(SOT_BIAS_SHORTFALL, 0.1, true), SOT_JOB_STALLED, "one that no longer does");
    expect(measured(SOT_NOISE_ATOMS, 0.1, false), SOT_JOB_STALLED, "the noise of drawn atoms");
    sot_job_state job = measured(SOT_NOISE_SAMPLES, 0.01, false);
    job.steps++;
    expect(job, SOT_JOB_RUNNING, "a report of an earlier step");
    tap_check(sot_is_value_due(&job), "is made again");
    job.steps--;
    options.tol = 1;
    expect(job, SOT_JOB_RUNNING, "with --tol both must hold");
}

static void test_progress(void)
{
    const sot_stall_rule rule = {.fall = 0.5, .growth = 8};
    sot_progress falling = {0};
    sot_progress resting = {0};
    int stalls[2] = {0};
    for (int work = 1; work <= 1000; work++) {
        stalls[0] += sot_progress_note(&falling, rule, 1.0 / work, work);
        stalls[1] += sot_progress_note(&resting, rule, 1, work);
    }
    tap_check(stalls[0] == 0, "an error that falls as 1 / work never stalls");
    tap_check(stalls[1] == 992, "one that rests does once the work has grown eightfold");
}

int main(void)
{
    test_runs_without_a_tolerance();
    test_streams_that_remember();
    test_the_tolerance_of_the_value();
    test_progress();
    return tap_finish();
}
