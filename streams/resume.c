/* Takes up a saved job, once it is sure that the caller means the same one. */
#include "lib/core/blas.h"
#include "lib/solvers/choice.h"
#include "lib/solvers/option_table.h"
#include "streams/layout.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#define MISMATCH(job, format, ...)                                                                 \
    SOT_FAIL(SOT_ERROR_MISMATCH, "cannot resume %s: " format, (job)->saved.path, __VA_ARGS__)

static bool drop_if_spent(uint64_t *budget, uint64_t used)
{
    const bool is_spent = *budget > 0 && *budget <= used;
    *budget = is_spent ? 0 : *budget;
    return is_spent;
}

static void drop_spent_budgets(const sot_archive *archive, sot_options *saved)
{
    const char *status = sot_archive_text(archive, "/result@status");
    /* The time counts as spent also where it stopped the job a little early. */
    bool is_time_up = status && strcmp(status, sot_job_status_name(SOT_JOB_BUDGET)) == 0;
    is_time_up &=
        !drop_if_spent(&saved->max_samples, sot_archive_whole(archive, "/result@samples"));
    is_time_up &=
        !drop_if_spent(&saved->max_iterations, sot_archive_whole(archive, "/result@iterations"));
    if (is_time_up || saved->max_seconds <= sot_archive_real(archive, "/result@seconds"))
        saved->max_seconds = SOT_AUTO;
}

static bool has_budget(const sot_options *options)
{
    const sot_option_info *info = NULL;
    for (size_t i = 0; (info = sot_option_at(i)); i++)
        if (info->role == SOT_ROLE_BUDGET && sot_option_is_set(options, i))
            return true;
    return false;
}

sot_status sot_job_merge_options(sot_job *job, sot_resumption how)
{
    sot_options saved;
    sot_options_init(&saved);
    SOT_TRY(sot_load_options(&job->saved, &saved));
    if (how == SOT_RESUME_AS_SAVED && has_budget(&job->options))
        drop_spent_budgets(&job->saved, &saved);

    const sot_option_info *info = NULL;
    for (size_t i = 0; (info = sot_option_at(i)); i++) {
        char was[SOT_OPTION_TEXT_SIZE];
        char now[SOT_OPTION_TEXT_SIZE];
        sot_option_format(&saved, i, was);
        sot_option_format(&job->options, i, now);
        if (strcmp(was, now) == 0)
            continue;
        if (how == SOT_RESUME_AS_SAVED && !sot_option_is_set(&job->options, i))
            SOT_TRY(sot_options_set(&job->options, info->name, was));
        else if (info->role == SOT_ROLE_PROBLEM || info->role == SOT_ROLE_METHOD)
            return MISMATCH(job, "⟦%s⟧ was %s, and is now %s", info->name, was, now);
        else if (info->role == SOT_ROLE_BUDGET)
            job->new_budgets = true;
    }
    job->new_figures = job->options.bracket && !saved.bracket;
    return SOT_OK;
}

static sot_status check_array(sot_job *job, const char *name, sot_field_type type,
                              const void *items, size_t count, const char *what)
{
    bool equal = false;
    SOT_TRY(sot_archive_equals(&job->saved, name, type, items, count, &equal));
    return equal ? SOT_OK : MISMATCH(job, "%s has changed", what);
}

static sot_status check_arrays(sot_job *job, sot_resumption how, const double *costs)
{
    const sot_options *options = &job->options;
    if (how == SOT_RESUME_AS_GIVEN || options->groups)
        SOT_TRY(check_array(job, "/problem/groups", SOT_FIELD_UINT64, options->groups,
                            options->groups_count, "⟦groups⟧"));
    if (how == SOT_RESUME_AS_GIVEN || options->warm_start)
        SOT_TRY(check_array(job, "/problem/warm_start", SOT_FIELD_FLOAT64, options->warm_start,
                            options->warm_start_count, "⟦warm-start⟧"));
    if (costs)
        SOT_TRY(check_array(job, "/problem/cost_matrix", SOT_FIELD_FLOAT64, costs,
                            job->clouds[SOT_SOURCE].total * job->clouds[SOT_TARGET].total,
                            "the cost matrix"));
    return SOT_OK;
}

/* What tells a cloud from the part of it that was saved, or NULL. */
static const char *cloud_difference(const sot_cloud *saved, const sot_cloud *given, size_t dim)
{
    if (given->total != saved->total)
        return "its number of points differs";
    const size_t skipped = saved->first - given->first;
    for (size_t k = 0; k < saved->count * dim; k++)
        if (given->points[skipped * dim + k] != saved->points[k])
            return "its points differ";
    for (size_t i = 0; i < saved->count; i++)
        if (fabs(given->weights[skipped + i] - saved->weights[i]) > 1e-12 * saved->weights[i])
            return "its weights differ";
    return NULL;
}

static const char *difference(const sot_job *job, sot_side side, const sot_measure *measure)
{
    const bool drawn = side == SOT_TARGET && job->options.atoms > 0;
    if (sot_measure_dim(measure) != sot_job_sample_dim(job, side))
        return "its dimension differs";
    if (sot_is_unbalanced(&job->options) && !drawn &&
        fabs(sot_measure_mass(measure) / job->clouds[side].mass - 1) > 1e-12)
        return "its mass differs";
    if (job->clouds[side].total > 0 && !drawn) {
        const sot_cloud given = sot_measure_cloud(measure);
        return cloud_difference(&job->clouds[side], &given, job->problem.dim);
    }
    /* The checkpoint has rank 0's fingerprint, and other ranks may have other samplers. */
    if (job->team.rank == 0 &&
        sot_measure_fingerprint(measure) != job->provenance[side].fingerprint)
        return "its contents or its sampler differ";
    return NULL;
}

static sot_status check_measure(const sot_job *job, sot_side side, const sot_measure *measure)
{
    const char *found = measure ? difference(job, side, measure) : NULL;
    const char *name = job->provenance[side].name;
    if (found)
        return MISMATCH(job, "the %s%s%s has changed: %s", sot_side_name(side), name ? " " : "",
                        name ? name : "", found);
    return SOT_OK;
}

static sot_status reopen(const sot_job *job, sot_side side, sot_measure **measure)
{
    const char *origin = job->provenance[side].origin;
    sot_read_options reading;
    sot_read_options_init(&reading);
    reading.rank = job->team.rank;
    reading.ranks = job->team.ranks;
    reading.local_ranks = job->team.given.local_ranks;
    reading.notice = job->options.notice;
    reading.notice_data = job->options.notice_data;
    if (!origin)
        return SOT_FAIL(
            SOT_ERROR_ARGUMENT,
            "it came from ⟦a program, through the C interface|an array or a sampler of a program⟧");
    sot_measure *stored = NULL;
    SOT_TRY(sot_measure_reopen(origin, &reading, &stored));
    const sot_status status =
        sot_measure_reordered(stored, sot_job_saved_columns(job, side), measure);
    sot_measure_free(stored);
    return status;
}

/* The job has its own copy of a held side, so a change there is news but no obstacle. */
static void mention_changed_points(const sot_job *job, sot_side side)
{
    sot_measure *measure = NULL;
    if (job->team.rank == 0 && !job->options.shard && reopen(job, side, &measure) == SOT_OK &&
        difference(job, side, measure))
        SOT_JOB_NOTIFY(job, "the %s %s has changed; the job goes on with the points it saved",
                       sot_side_name(side), job->provenance[side].name);
    sot_measure_free(measure);
}

static sot_status find_sampler(sot_job *job, sot_side side, bool needed)
{
    sot_measure *measure = NULL;
    sot_status status = reopen(job, side, &measure);
    if (status != SOT_OK)
        return needed ? SOT_FAIL(status, "cannot resume %s without ⟦%s⟧: %s", job->saved.path,
                                 sot_side_name(side), sot_last_error())
                      : SOT_OK;
    status = check_measure(job, side, measure);
    if (status == SOT_OK)
        status = sot_job_attach_feed(job, side, measure);
    sot_measure_free(measure);
    return status;
}

sot_status sot_job_find_sampler(const sot_job *job, sot_side side, sot_measure *given,
                                sot_measure **measure)
{
    const sot_cloud *rows = &job->clouds[side];
    if (job->options.cost == SOT_COST_MATRIX && !given)
        return sot_index_measure(rows->count, rows->weights, measure);
    SOT_TRY(sot_measure_reordered(given ? given : job->feeds[side].measure,
                                  sot_job_saved_columns(job, side), measure));
    if (!*measure) {
        const sot_status status = reopen(job, side, measure);
        if (status != SOT_OK)
            return SOT_FAIL(status, "the %s must be named again, with ⟦%s⟧: %s",
                            sot_side_name(side), sot_side_name(side), sot_last_error());
    }
    const char *found = difference(job, side, *measure);
    if (found)
        return SOT_FAIL(SOT_ERROR_MISMATCH, "the %s is not the one that the job was solved for: %s",
                        sot_side_name(side), found);
    return SOT_OK;
}

static sot_status resume_side(sot_job *job, sot_side side, sot_measure *given)
{
    if (!sot_job_samples(job, side)) {
        if (!given)
            mention_changed_points(job, side);
        return SOT_OK;
    }
    if (given || job->options.cost == SOT_COST_MATRIX)
        SOT_TRY(sot_job_attach_feed(job, side, given));
    else
        SOT_TRY(find_sampler(job, side, job->result.status == SOT_JOB_RUNNING));
    return sot_job_restore_feed(job, side);
}

/* A requeued script would only run the same command again; any other stream may bring more. */
static bool has_more_samples(const sot_job *job, sot_resumption how, sot_measure *const given[2])
{
    bool more = job->new_budgets;
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        const char *name = given[side] ? sot_measure_name(given[side]) : NULL;
        const bool rerun = how == SOT_RESUME_AS_GIVEN && name && strncmp(name, "exec:", 5) == 0;
        more |= sot_job_samples(job, side) && given[side] && !rerun &&
                !sot_measure_resumes_exactly(given[side]);
        more |= given[side] && sot_measure_is_pushed(given[side]);
    }
    return more;
}

static void decide_status(sot_job *job, bool more_samples)
{
    const sot_job_status was = job->result.status;
    const double max_seconds = job->options.max_seconds;
    sot_job_status status = sot_job_status_now(job);
    if (status == SOT_JOB_RUNNING && max_seconds != SOT_AUTO && job->timing.seconds >= max_seconds)
        status = SOT_JOB_BUDGET;
    /* It may have stopped a little early, to leave time for its report. */
    if (status == SOT_JOB_RUNNING && was == SOT_JOB_BUDGET && !job->new_budgets)
        status = was;
    if (status != SOT_JOB_CONVERGED && was == SOT_JOB_END_OF_STREAM && !more_samples)
        status = was;
    job->result.status = status;
    job->unsaved = status != was || job->new_budgets || job->new_figures;
    job->stale = job->new_figures || (job->unsaved && !job->result.measured) ||
                 (status != was && status != SOT_JOB_RUNNING);
}

static void mention_inexactness(const sot_job *job)
{
    static const char inexact[] = "this resume is not bit-exact";
    const uint64_t ranks = sot_archive_whole(&job->saved, "/state@ranks");
    if (strcmp(job->result.isa, job->isa) != 0)
        SOT_JOB_NOTIFY(job, "%s: the kernels were %s, and are now %s", inexact, job->result.isa,
                       job->isa);
    const char *blas = sot_archive_text(&job->saved, "/state@blas");
    if (blas && strcmp(blas, sot_blas_kernels()) != 0)
        SOT_JOB_NOTIFY(job,
                       "%s: OpenBLAS's kernels were %s, and are now %s; OPENBLAS_CORETYPE chooses "
                       "them",
                       inexact, blas, sot_blas_kernels());
    if (ranks != (uint64_t)job->team.ranks)
        SOT_JOB_NOTIFY(job, "%s: the number of ranks was %" PRIu64 ", and is now %d", inexact,
                       ranks, job->team.ranks);
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        const sot_feed *feed = &job->feeds[side];
        if (!feed->measure || feed->pushed)
            continue;
        if (!sot_measure_resumes_exactly(feed->measure))
            SOT_JOB_NOTIFY(job, "%s: the %s sampler cannot restore its state", inexact,
                           sot_side_name(side));
        else if (sot_archive_whole(&job->saved, SOT_FEED_NAME(side, "@tainted")))
            SOT_JOB_NOTIFY(job, "%s: the %s sampler goes back to its last state before the NaN",
                           inexact, sot_side_name(side));
    }
}

static void mention_finished(const sot_job *job)
{
    static const char *const remedies[] = {
        [SOT_JOB_CONVERGED] = "has already converged; a smaller ⟦tol⟧ or ⟦value-tol⟧ goes further",
        [SOT_JOB_BUDGET] = "has used up its budget; a larger one goes further",
        [SOT_JOB_END_OF_STREAM] =
            "has reached the end of its stream; ⟦resume --source|resume(source=...)⟧ adds another",
        [SOT_JOB_STALLED] = "has stalled; ⟦tol=0⟧ with a budget goes on regardless"};
    SOT_JOB_NOTIFY(job, "the job %s", remedies[job->result.status]);
}

sot_status sot_job_resume_saved(sot_job *job, sot_resumption how, sot_measure *const measures[2],
                                const double *costs)
{
    sot_measure *given[] = {measures[SOT_SOURCE], measures[SOT_TARGET]};
    SOT_TRY(sot_job_merge_options(job, how));
    if (how == SOT_RESUME_AS_GIVEN)
        SOT_TRY(check_array(job, "/problem/shares", SOT_FIELD_FLOAT64, job->problem.shares,
                            job->problem.shares_count, "⟦shares⟧, or the number of measures,"));
    SOT_TRY(sot_job_restore_problem(job, given));
    if (job->ops->points && how == SOT_RESUME_AS_SAVED)
        return SOT_FAIL(
            SOT_ERROR_ARGUMENT,
            "%s is a barycentre: repeat its ⟦barycenter command, with --resume|call of barycenter⟧",
            job->saved.path);
    sot_problem_shape shape = {.dim = job->problem.dim};
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        shape.counts[side] = sot_job_samples(job, side) ? 0 : job->clouds[side].total;
        SOT_TRY(sot_measure_match(&job->pool, &given[side], NULL, sot_job_saved_columns(job, side),
                                  NULL));
        SOT_TRY(check_measure(job, side, given[side]));
    }
    SOT_TRY(check_arrays(job, how, costs));
    SOT_TRY(sot_method_choose(&job->options, &shape, &job->ops));
    SOT_TRY(sot_job_restore_solver(job));
    decide_status(job, has_more_samples(job, how, given));
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        SOT_TRY(resume_side(job, side, given[side]));
    if (job->result.status == SOT_JOB_RUNNING)
        mention_inexactness(job);
    else
        mention_finished(job);
    return SOT_OK;
}
