/* Where a job stands: its estimates, its status and the time it still needs. */
#include "lib/core/options.h"
#include "lib/estimation/advice.h"
#include "lib/estimation/budget.h"
#include "lib/geometry/cost/cost.h"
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

static sot_job_state state_of(const sot_job *job)
{
    return (sot_job_state){&job->options,
                           job->ops,
                           job->ops->standing(job->solver),
                           job->problem.correlation,
                           (double)job->steps,
                           (double)job->result.samples,
                           &job->value_watch};
}

sot_job_status sot_job_status_now(sot_job *job)
{
    const sot_job_state state = state_of(job);
    const bool moved = state.standing.iterations != job->result.iterations;
    job->result.iterations = state.standing.iterations;
    if (state.standing.epsilon > 0)
        job->result.epsilon = state.standing.epsilon;
    const sot_job_status status = sot_status_from(&state);
    /* A tolerance of 0 overrules a stall, unless the solver no longer even counts its steps. */
    return status == SOT_JOB_RUNNING && state.standing.stalled && !moved && job->stale
               ? SOT_JOB_STALLED
               : status;
}

sot_status sot_job_watch_value(sot_job *job)
{
    if (job->options.value_tol == SOT_AUTO)
        return SOT_OK;
    const sot_job_state state = state_of(job);
    if (!sot_is_value_due(&state))
        return SOT_OK;
    job->result.iterations = state.standing.iterations;
    job->stale = true;
    SOT_TRY(sot_job_measure(job, false));
    if (job->solver)
        sot_value_watch_note(&job->value_watch, &state, job->result.value,
                             &job->report.value_error);
    return SOT_OK;
}

static bool is_finite_report(const sot_report *report)
{
    return isfinite(report->value) && isfinite(sot_budget_stderr(&report->value_error)) &&
           isfinite(report->transport_cost) && isfinite(sot_budget_stderr(&report->cost_error)) &&
           isfinite(report->marginal_error) && isfinite(report->marginal_error_stderr);
}

/* Noise may carry an estimate below 0, where a distance cannot be. */
static void keep_above_zero(sot_report *report)
{
    report->value = fmax(report->value, 0);
    report->transport_cost = fmax(report->transport_cost, 0);
    for (sot_figure *each = report->figures; each < report->figures + report->figures_count; each++)
        if (isfinite(each->value) &&
            (strcmp(each->name, "divergence") == 0 || strncmp(each->name, "value_", 6) == 0))
            each->value = fmax(each->value, 0);
}

static const char *copy_text(char copy[SOT_MESSAGE_SIZE], const char *text)
{
    snprintf(copy, SOT_MESSAGE_SIZE, "%s", text ? text : "");
    return text ? copy : NULL;
}

void sot_job_spell_advice(sot_job *job)
{
    sot_spell(sot_host_spelling(), job->marked_advice, job->advice);
    job->result.advice = *job->advice ? job->advice : NULL;
}

static void advise(sot_job *job)
{
    sot_advise(&job->report, job->result.status, job->problem.correlation,
               (double)job->result.samples, job->marked_advice);
    sot_job_spell_advice(job);
}

static void take_report(sot_job *job, const sot_report *made)
{
    sot_result *result = &job->result;
    sot_report *report = &job->report;
    result->measured = made->measured && is_finite_report(made);
    *report = result->measured ? *made : (sot_report){.figures_count = made->figures_count};
    memcpy(report->figures, made->figures, sizeof made->figures);
    report->warning = copy_text(job->report_texts[0], made->warning);
    report->advice = copy_text(job->report_texts[1], made->advice);
    if (!report->advice && made->measured && !result->measured)
        report->advice = "the estimates overflow: rescale the data, or raise epsilon";
    if (!sot_cost_is_supplied(&job->problem.cost))
        keep_above_zero(report);
    job->has_report = true;

    result->isa = job->isa;
    result->epsilon = isfinite(made->epsilon) ? made->epsilon : 0;
    result->value = report->value;
    result->value_stderr = sot_budget_stderr(&report->value_error);
    result->value_noise = sot_budget_noise(&report->value_error);
    result->value_bias = sot_budget_bias(&report->value_error);
    result->effective_samples =
        (double)result->samples * (1 - made->wasted_share) / (1 + job->problem.correlation.excess);
    result->transport_cost = report->transport_cost;
    result->transport_cost_stderr = sot_budget_stderr(&report->cost_error);
    result->marginal_error = report->marginal_error;
    result->marginal_error_stderr = report->marginal_error_stderr;
    result->figures_count = 0;
    for (size_t i = 0; i < report->figures_count; i++)
        if (isfinite(report->figures[i].value))
            job->figures[result->figures_count++] = report->figures[i];
    advise(job);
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
    SOT_TRY(sot_job_allow_for_atoms(job, &report));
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
    if (job->has_report)
        advise(job);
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
    const sot_options *options = &job->options;
    const double bound = job->ops->standing(job->solver).error_bound;
    double ratio = bound / sot_tolerance(options, job->ops);
    if (options->value_tol != SOT_AUTO && job->result.measured)
        ratio =
            fmax(ratio, pow(job->result.value_stderr / options->value_tol / job->result.value, 2));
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
    if (options->tol != 0 && job->solver)
        left = fmin(left, seconds_to_tolerance(job));
    if (isfinite(left))
        result->seconds_left = fmax(left, 0);
}

void sot_job_copy_result(const sot_job *job, sot_result *result, size_t size)
{
    sot_result known = job->result;
    known.size = sot_min_size(size, sizeof known);
    memset(result, 0, size);
    memcpy(result, &known, known.size);
}

sot_status sot_job_result_sized(sot_job *job, sot_result *result, size_t size)
{
    SOT_TRY(sot_job_check(job, SOT_SOURCE));
    if (!result)
        return SOT_OK;
    SOT_TRY(sot_team_conclude(&job->team, sot_job_measure(job, true)));
    sot_job_copy_result(job, result, size);
    return SOT_OK;
}

bool sot_job_running(const sot_job *job)
{
    return job && !job->broken && job->result.status == SOT_JOB_RUNNING;
}
