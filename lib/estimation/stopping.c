#include "lib/estimation/stopping.h"

#include "lib/core/options.h"
#include "lib/estimation/budget.h"
#include "lib/estimation/windows.h"

#include <math.h>

/* Noise alone falls four times while the samples grow by this much. */
static const sot_stall_rule VALUE_STALL = {.fall = 0.5, .growth = 16};
/* Samples before the value, or a stream that never mixes, may stall. More is slower to give up. */
static const double PATIENCE = 1 << 22;
/* That a measurement must span. The mean over fewer is skewed, and a chain that has yet to visit
 * its tails looks quick. More take longer. */
static const double MEMORIES_TO_CONVERGE = 100;

bool sot_progress_note(sot_progress *progress, sot_stall_rule rule, double error, double work)
{
    if (progress->best_work == 0 || sot_has_fallen(rule, progress->best_error, error))
        *progress = (sot_progress){error, work};
    return work > rule.growth * progress->best_work;
}

void sot_value_watch_describe(sot_value_watch *watch, const sot_state_visitor *visitor)
{
    sot_state_optional(visitor, "steps", &watch->steps, 1, 0);
    sot_state_optional(visitor, "measurement", &watch->measurement, 1, 0);
    sot_state_optional(visitor, "value", &watch->value, 1, 0);
    sot_state_optional(visitor, "terms", watch->error.terms, SOT_ERROR_TERMS, 0);
    sot_state_optional(visitor, "best_error", &watch->progress.best_error, 1, 0);
    sot_state_optional(visitor, "best_work", &watch->progress.best_work, 1, 0);
    sot_state_optional(visitor, "has_stalled", &watch->has_stalled, 1, 0);
}

void sot_value_watch_note(sot_value_watch *watch, const sot_job_state *job, double value,
                          const sot_error_budget *error)
{
    const double share = fmin(sot_budget_stderr(error) / (fabs(value) + DBL_MIN), 1);
    sot_progress progress = watch->progress;
    const bool has_stalled =
        sot_progress_note(&progress, VALUE_STALL, share, job->samples) && job->samples > PATIENCE;
    *watch = (sot_value_watch){job->steps, job->standing.measurement, value, *error, progress,
                               has_stalled};
}

/* A discrete method has no error bar of its own, and so keeps its tolerance. */
double sot_tolerance(const sot_options *options, const sot_solver_ops *ops)
{
    const bool is_value_alone =
        options->value_tol != SOT_AUTO && ops->family != SOT_FAMILY_DISCRETE;
    return sot_real_or(options->tol, is_value_alone ? DBL_MAX : ops->default_tol);
}

static bool has_tolerance(const sot_options *options)
{
    return options->tol != SOT_AUTO || options->value_tol != SOT_AUTO;
}

static bool meets_tol(const sot_job_state *job)
{
    const sot_standing *standing = &job->standing;
    const double tol = sot_tolerance(job->options, job->ops);
    return standing->optimal ||
           (tol > 0 && standing->error_bound <= tol &&
            (has_tolerance(job->options) || !standing->is_brief) &&
            standing->measured_samples >= MEMORIES_TO_CONVERGE * job->correlation.memory);
}

static bool tests_value(const sot_job_state *job)
{
    return job->options->value_tol != SOT_AUTO &&
           (job->ops->family != SOT_FAMILY_DISCRETE || job->options->atoms > 0);
}

/* Samples lower their own noise, and the biases of a solver that has not stalled. */
static sot_job_status judge_value(const sot_job_state *job)
{
    /* Of the bar. A job gives up once so much of it will last; more is slower to. */
    const double lasting_share = 0.9;
    const sot_value_watch *watch = job->watch;
    const double wanted = job->options->value_tol * fabs(watch->value);
    const double whole = sot_budget_stderr(&watch->error);
    if (whole <= wanted)
        return SOT_JOB_CONVERGED;
    sot_error_budget lasting = watch->error;
    for (sot_error_term term = 0; term < SOT_ERROR_TERMS; term++)
        if (term == SOT_NOISE_SAMPLES ||
            (!job->standing.stalled && term != SOT_NOISE_ATOMS && term != SOT_BIAS_ATOMS))
            lasting.terms[term] = 0;
    const bool is_over =
        job->standing.optimal || job->ops->family == SOT_FAMILY_DISCRETE || watch->has_stalled != 0;
    return is_over || sot_budget_stderr(&lasting) > fmax(wanted, lasting_share * whole)
               ? SOT_JOB_STALLED
               : SOT_JOB_RUNNING;
}

/* A resume may bring another tolerance, which the last report already decides. */
bool sot_is_value_due(const sot_job_state *job)
{
    return tests_value(job) && meets_tol(job) && job->watch->steps != job->steps &&
           (job->watch->measurement != job->standing.measurement ||
            judge_value(job) != SOT_JOB_RUNNING);
}

static sot_job_status judge(const sot_job_state *job)
{
    const sot_options *options = job->options;
    if (meets_tol(job) && !tests_value(job))
        return SOT_JOB_CONVERGED;
    if (meets_tol(job))
        return job->steps > 0 && job->watch->steps == job->steps ? judge_value(job)
                                                                 : SOT_JOB_RUNNING;
    const bool is_open_ended = !has_tolerance(options) && options->max_seconds == SOT_AUTO &&
                               !options->max_samples && !options->max_iterations;
    const bool is_hopeless =
        job->standing.stalled || (is_open_ended && job->standing.is_long) ||
        (job->samples > PATIENCE && !sot_outlasts_memory(job->samples, job->correlation));
    return is_hopeless && options->tol != 0 ? SOT_JOB_STALLED : SOT_JOB_RUNNING;
}

sot_job_status sot_status_from(const sot_job_state *job)
{
    const sot_options *options = job->options;
    const sot_job_status status = judge(job);
    const bool is_spent =
        (options->max_samples > 0 && job->samples >= (double)options->max_samples) ||
        (options->max_iterations > 0 && job->standing.iterations >= options->max_iterations);
    return status == SOT_JOB_RUNNING && is_spent ? SOT_JOB_BUDGET : status;
}
