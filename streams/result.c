/* Where a job stands: its estimates, its status and the time it still needs. */
#include "lib/core/options.h"
#include "streams/deadline.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

const char *sot_job_status_name(sot_job_status status)
{
    static const char *const names[] = {"running",       "converged",   "budget",
                                        "end_of_stream", "interrupted", "stalled"};
    return (size_t)status < SOT_COUNT_OF(names) ? names[status] : "unknown";
}

double sot_job_seconds(const sot_job *job, double now)
{
    return job->timing.seconds + (job->timing.since > 0 ? now - job->timing.since : 0);
}

static double tolerance(const sot_job *job)
{
    return sot_real_or(job->options.tol, job->ops->default_tol);
}

sot_job_status sot_job_status_now(sot_job *job)
{
    const sot_options *options = &job->options;
    const sot_standing standing = job->ops->standing(job->solver);
    const bool moved = standing.iterations != job->result.iterations;
    job->result.iterations = standing.iterations;
    if (standing.epsilon > 0)
        job->result.epsilon = standing.epsilon;
    if (standing.optimal || (tolerance(job) > 0 && standing.error_bound <= tolerance(job)))
        return SOT_JOB_CONVERGED;
    if (tolerance(job) > 0 && standing.stalled)
        return SOT_JOB_STALLED;
    if ((options->max_samples > 0 && job->result.samples >= options->max_samples) ||
        (options->max_iterations > 0 && standing.iterations >= options->max_iterations))
        return SOT_JOB_BUDGET;
    /* A tolerance of 0 overrules a stall, unless the solver no longer even counts its steps. */
    return standing.stalled && !moved && job->stale ? SOT_JOB_STALLED : SOT_JOB_RUNNING;
}

static bool is_finite_report(const sot_report *report)
{
    return isfinite(report->value) && isfinite(report->value_stderr) &&
           isfinite(report->transport_cost) && isfinite(report->transport_cost_stderr) &&
           isfinite(report->marginal_error) && isfinite(report->marginal_error_stderr);
}

static void take_report(sot_job *job, const sot_report *report)
{
    sot_result *result = &job->result;
    result->measured = report->measured && is_finite_report(report);
    const sot_report *estimates = result->measured ? report : &(sot_report){0};
    result->isa = job->isa;
    result->epsilon = isfinite(report->epsilon) ? report->epsilon : 0;
    result->value = estimates->value;
    result->value_stderr = estimates->value_stderr;
    result->transport_cost = estimates->transport_cost;
    result->transport_cost_stderr = estimates->transport_cost_stderr;
    result->marginal_error = estimates->marginal_error;
    result->marginal_error_stderr = estimates->marginal_error_stderr;
    result->figures_count = 0;
    for (size_t i = 0; i < report->figures_count; i++)
        if (isfinite(report->figures[i].value))
            job->figures[result->figures_count++] = report->figures[i];
    /* The solver may be dropped before the result is read. */
    snprintf(job->advice, sizeof job->advice, "%s", report->advice ? report->advice : "");
    result->advice = report->advice ? job->advice : NULL;
    if (!result->advice && report->measured && !result->measured)
        result->advice = "the estimates overflow: rescale the data, or raise epsilon";
}

void sot_job_leave_unmeasured(sot_job *job)
{
    take_report(job, &(sot_report){.epsilon = job->result.epsilon,
                                   .advice = "the job stopped too soon to measure its estimates; "
                                             "resume it for them"});
    job->stale = job->lacks_bracket = false;
}

static sot_status measure(sot_job *job, void *final)
{
    const double start = sot_clock();
    sot_report report = {0};
    SOT_TRY(job->ops->report(job->solver, &report));
    job->deadline.longest_report =
        fmax(job->deadline.longest_report, sot_clock() - start + DBL_MIN);
    if (*(const bool *) final)
        SOT_TRY(sot_job_add_bracket(job, &report));
    SOT_TRY(sot_team_agree(&job->team, sot_halt_status(), NULL));
    take_report(job, &report);
    return SOT_OK;
}

sot_status sot_job_measure(sot_job *job, bool final)
{
    const double start = sot_clock();
    const bool stale = job->stale || (final && job->lacks_bracket);
    bool given_up = false;
    if (stale) {
        SOT_TRY(sot_deadline_answer(job, measure, &final, &given_up));
        if (given_up && job->stale)
            sot_job_leave_unmeasured(job);
        job->lacks_bracket = !final && !given_up && job->options.bracket && job->ops->bracket;
        job->stale = false;
    }
    if (job->result.status == SOT_JOB_CONVERGED && job->result.measured)
        job->result.advice = NULL;
    const double now = sot_clock();
    job->timing.measuring += now - start;
    sot_job_time_result(job, now);
    if (stale && !given_up && job->result.measured)
        sot_trace_record(&job->trace, &job->result);
    return SOT_OK;
}

/* The error of a sampled method falls as 1/time; that of a discrete one, geometrically. */
static double seconds_to_tolerance(const sot_job *job)
{
    const double *errors = job->trace.columns[SOT_TRACE_MARGINAL_ERROR];
    const double *times = job->trace.columns[SOT_TRACE_SECONDS];
    const size_t rows = job->trace.count;
    const double ratio = job->ops->standing(job->solver).error_bound / tolerance(job);
    if (job->ops->family != SOT_FAMILY_DISCRETE)
        return job->result.seconds * (ratio - 1);
    if (rows < 4 || errors[rows - 1] >= errors[rows - 4])
        return INFINITY;
    return (times[rows - 1] - times[rows - 4]) * log(ratio) /
           log(errors[rows - 4] / errors[rows - 1]);
}

static double seconds_to_count(double seconds, uint64_t done, uint64_t limit)
{
    return done > 0 && limit > 0 ? seconds * ((double)limit / (double)done - 1) : INFINITY;
}

void sot_job_time_result(sot_job *job, double now)
{
    const sot_options *options = &job->options;
    sot_result *result = &job->result;
    const double seconds = result->seconds = sot_job_seconds(job, now);
    result->seconds_left = result->status == SOT_JOB_RUNNING ? -1 : 0;
    if (result->status != SOT_JOB_RUNNING || job->read_only)
        return;
    double left = sot_real_or(options->max_seconds, INFINITY) - seconds;
    left = fmin(left, seconds_to_count(seconds, result->samples, options->max_samples));
    left = fmin(left, seconds_to_count(seconds, result->iterations, options->max_iterations));
    if (tolerance(job) > 0 && job->solver)
        left = fmin(left, seconds_to_tolerance(job));
    if (isfinite(left))
        result->seconds_left = fmax(left, 0);
}

sot_status sot_job_result_sized(sot_job *job, sot_result *result, size_t size)
{
    SOT_TRY(sot_job_check(job, SOT_SOURCE));
    if (!result)
        return SOT_OK;
    SOT_TRY(sot_team_conclude(&job->team, sot_job_measure(job, true)));
    memset(result, 0, size);
    job->result.size = sot_min_size(size, sizeof *result);
    memcpy(result, &job->result, job->result.size);
    job->result.size = sizeof *result;
    return SOT_OK;
}

bool sot_job_running(const sot_job *job)
{
    return job && !job->broken && job->result.status == SOT_JOB_RUNNING;
}
