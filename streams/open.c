/* The ways to open a job. */
#include "host/processors.h"
#include "lib/kernels/isa.h"
#include "lib/solvers/choice.h"
#include "lib/solvers/option_table.h"
#include "streams/barycenter.h"
#include "streams/deadline.h"
#include "streams/layout.h"

#include <stdlib.h>
#include <string.h>
#include <zlib.h>

/* What the caller gave. `path` is set when the problem is to come from a checkpoint. */
typedef struct opening {
    const sot_options *options;
    const char *path;
    const void *image; /* a checkpoint in memory */
    size_t image_size;
    sot_measure *measures[2];
    const double *costs;
    const double *shares; /* of a barycentre */
    size_t shares_count;
} opening;

static sot_status take_options(sot_job *job, const opening *given)
{
    sot_options *options = &job->options;
    SOT_TRY(sot_options_adopt(given->options, options));
    options->team = job->team.ranks > 1 ? &job->team.guarded : NULL;
    options->notice = job->team.rank == 0 ? options->notice : NULL;
    options->checkpoint = sot_job_keep_text(job, given->path ? given->path : options->checkpoint);
    if (options->groups)
        options->groups = sot_pool_copy(&job->pool, options->groups, options->groups_count,
                                        sizeof *options->groups);
    if (options->warm_start)
        options->warm_start = sot_pool_copy(&job->pool, options->warm_start,
                                            options->warm_start_count, sizeof *options->warm_start);
    job->problem.shares_count = given->shares_count;
    if (given->shares)
        job->problem.shares =
            sot_pool_copy(&job->pool, given->shares, given->shares_count, sizeof *given->shares);
    job->problem.threads = options->threads ? (int)options->threads : sot_default_threads();
    SOT_TRY(sot_tuning_from(getenv("STREAMOT_TUNING"), &job->problem.tuning));
    SOT_TRY(sot_isa_check());
    job->isa = job->result.isa = sot_isa_name(sot_isa_chosen());
    return sot_pool_status(&job->pool);
}

static uint32_t add_to_digest(uint32_t digest, const char *text)
{
    return (uint32_t)crc32_z(digest, (const Bytef *)text, strlen(text) + 1);
}

/* Ranks that were meant to be separate jobs must not be merged into one. */
static sot_status check_team_agrees(sot_job *job)
{
    const sot_options *options = &job->options;
    uint32_t digest = add_to_digest(0, options->checkpoint ? options->checkpoint : "");
    const sot_option_info *info = NULL;
    for (size_t i = 0; options->team && (info = sot_option_at(i)); i++) {
        char text[SOT_OPTION_TEXT_SIZE];
        sot_option_format(options, i, text);
        digest = info->role == SOT_ROLE_RUN ? digest : add_to_digest(digest, text);
    }
    return sot_team_check_same(&job->team, digest, "options or checkpoint");
}

static sot_status check_cost(sot_options *options, bool has_matrix)
{
    if (has_matrix && options->cost != SOT_COST_SQEUCLIDEAN && options->cost != SOT_COST_MATRIX)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "give ⟦cost⟧ or ⟦cost-matrix⟧, not both");
    if (has_matrix && (options->atoms > 0 || options->jitter > 0))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "⟦%s⟧ needs points, and a cost matrix has none",
                        options->atoms > 0 ? "atoms" : "jitter");
    if (has_matrix)
        options->cost = SOT_COST_MATRIX;
    else if (options->cost == SOT_COST_MATRIX)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a cost matrix is given with ⟦cost-matrix⟧");
    if (options->cost == SOT_COST_CALLBACK && !options->cost_function)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a cost callback needs the option cost_function");
    return SOT_OK;
}

static const char *name_of(sot_measure *const measures[2], sot_side side)
{
    const char *name = sot_measure_name(measures[side]);
    return name ? name : side == SOT_SOURCE ? "the source" : "the target";
}

static sot_status choose_method(sot_job *job, sot_measure *const measures[2],
                                const sot_options *saved)
{
    const sot_options *options = &job->options;
    const size_t source_dim =
        sot_measure_dim(measures[SOT_SOURCE]) / sot_max_size(job->problem.shares_count, 1);
    if (source_dim != sot_measure_dim(measures[SOT_TARGET]))
        return sot_check_positions(sot_measure_columns(measures[SOT_SOURCE], "the source"),
                                   sot_measure_columns(measures[SOT_TARGET], "the target"), NULL,
                                   NULL);
    if (options->atoms > 0 && sot_measure_is_pushed(measures[SOT_TARGET]))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "⟦atoms⟧ cannot draw from a pushed target");
    const size_t targets =
        options->atoms > 0 ? options->atoms : sot_measure_cloud(measures[SOT_TARGET]).total;
    const sot_problem_shape shape = {
        source_dim, {sot_measure_cloud(measures[SOT_SOURCE]).total, targets}, saved->method};
    const sot_status status = sot_method_choose(options, &shape, &job->ops);
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        if (status != SOT_OK && shape.counts[side] == 0 && sot_measure_count(measures[side]) > 0)
            sot_set_error("%s (%s counts as a sampler, because it is above ⟦memory-limit⟧)",
                          sot_last_error(), name_of(measures, side));
    SOT_TRY(status);

    if (job->ops->points && !job->problem.shares)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "%s is a ⟦command|function⟧ of its own, not a ⟦method⟧",
                        job->ops->name);
    job->swapped = job->ops->family == SOT_FAMILY_SEMIDISCRETE && targets == 0;
    if (options->atoms > 0 && sot_job_samples(job, SOT_TARGET))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "method %s does not take ⟦atoms⟧", job->ops->name);
    return SOT_OK;
}

static sot_status check_inputs_apart(const sot_job *job, sot_measure *const measures[2])
{
    SOT_TRY(sot_measure_check_apart(measures[SOT_SOURCE], job->options.checkpoint));
    return sot_measure_check_apart(measures[SOT_TARGET], job->options.checkpoint);
}

static sot_status claim_checkpoint(sot_job *job, bool *exists)
{
    sot_status status = SOT_OK;
    *exists = false;
    if (job->options.checkpoint && job->team.rank == 0)
        status = sot_checkpoint_claim(&job->file, &job->options, &job->pool, exists);
    unsigned flags = *exists;
    status = sot_team_agree(&job->team, status, &flags);
    *exists = flags != 0;
    return status;
}

/* Rank 0 checks the whole file before the others read their parts of it. */
static sot_status open_saved(sot_job *job)
{
    const char *path = job->options.checkpoint;
    const sot_status status =
        job->team.rank == 0 ? sot_archive_open(&job->saved, path, true) : SOT_OK;
    if (status != SOT_OK && status != SOT_ERROR_MEMORY)
        sot_checkpoint_name_previous(path);
    SOT_TRY(sot_team_agree(&job->team, status, NULL));
    return job->team.rank == 0 ? SOT_OK : sot_archive_open(&job->saved, path, false);
}

/* A discrete method may pass over its pairs already here, and the time can run out on that. */
static sot_status set_up_solver(sot_job *job, double began)
{
    bool given_up = false;
    const double start = sot_clock();
    if (job->ops->family == SOT_FAMILY_DISCRETE)
        sot_deadline_begin(job, began);
    const sot_status status = sot_deadline_answer(job, NULL, NULL, &given_up);
    sot_deadline_end(job);
    job->deadline.setting_up = sot_clock() - start;
    if (given_up) {
        job->result.status = SOT_JOB_BUDGET;
        sot_job_leave_unmeasured(job);
    }
    return status;
}

static sot_status start(sot_job *job, const opening *given)
{
    const double began = sot_clock();
    sot_measure *measures[] = {given->measures[SOT_SOURCE], given->measures[SOT_TARGET]};
    if (!job->problem.shares)
        SOT_TRY(sot_measure_match(&job->pool, &measures[SOT_TARGET], "the target",
                                  sot_measure_columns(measures[SOT_SOURCE], "the source"),
                                  &job->options));
    SOT_TRY(sot_job_take_problem(job, measures, given->costs));
    job->stale = job->unsaved = true;
    SOT_TRY(set_up_solver(job, began));
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        if (sot_job_samples(job, side))
            SOT_TRY(sot_job_attach_feed(job, side, measures[side]));
    job->timing.seconds = sot_clock() - began;
    return SOT_OK;
}

static sot_status start_or_resume(sot_job *job, const opening *given)
{
    if (!given->measures[SOT_SOURCE] || !given->measures[SOT_TARGET])
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a job needs a source and a target");
    SOT_TRY(check_cost(&job->options, given->costs != NULL));
    SOT_TRY(
        sot_team_check_same(&job->team, sot_measure_dim(given->measures[SOT_SOURCE]), "dimension"));
    sot_options saved;
    sot_options_init(&saved);
    SOT_TRY(choose_method(job, given->measures, &saved));
    SOT_TRY(
        sot_team_check_same(&job->team, 2 * job->ops->method + job->swapped, "kinds of measure"));
    SOT_TRY(check_inputs_apart(job, given->measures));
    bool exists = false;
    SOT_TRY(claim_checkpoint(job, &exists));
    if (!exists || job->options.existing == SOT_EXISTING_REPLACE) {
        job->options.method = job->ops->method;
        return start(job, given);
    }
    if (job->options.existing != SOT_EXISTING_RESUME)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "%s exists: ⟦resume=⟧ continues it, ⟦force=⟧ replaces it",
                        job->options.checkpoint);
    SOT_TRY(open_saved(job));
    /* The release that began the job may have chosen otherwise. */
    SOT_TRY(sot_load_options(&job->saved, &saved));
    SOT_TRY(choose_method(job, given->measures, &saved));
    job->options.method = job->ops->method;
    return sot_job_resume_saved(job, SOT_RESUME_AS_GIVEN, given->measures, given->costs);
}

static sot_status resume(sot_job *job, const opening *given)
{
    bool exists = false;
    SOT_TRY(claim_checkpoint(job, &exists));
    SOT_TRY(open_saved(job));
    return sot_job_resume_saved(job, SOT_RESUME_AS_SAVED, given->measures, NULL);
}

static sot_status load(sot_job *job, const opening *given)
{
    job->read_only = true;
    SOT_TRY(given->path ? open_saved(job)
                        : sot_archive_open_image(&job->saved, given->image, given->image_size));
    SOT_TRY(sot_job_merge_options(job, SOT_RESUME_AS_SAVED));
    return sot_job_restore_problem(job, given->measures);
}

static sot_status open_job(sot_status (*way)(sot_job *, const opening *), const opening *given,
                           sot_job **opened)
{
    if (!opened)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the place for the job is a null pointer");
    *opened = NULL;
    sot_options options;
    sot_options_init(&options);
    if (given->options)
        SOT_TRY(sot_adopt_sized(&options, sizeof options, given->options, "sot_options"));
    sot_pool pool = {0};
    sot_job *job = SOT_NEW(&pool, sot_job, 1);
    SOT_TRY(sot_pool_status(&pool));
    job->pool = pool;
    sot_deadline_init(job);
    job->result =
        (sot_result){.size = sizeof job->result, .figures = job->figures, .seconds_left = -1};

    sot_status status = sot_guarded_team_init(&job->team, options.team);
    if (status == SOT_OK)
        status = take_options(job, given);
    if (status == SOT_OK)
        status = check_team_agrees(job);
    if (status == SOT_OK)
        status = way(job, given);
    status = sot_team_conclude(&job->team, status);
    if (status != SOT_OK) {
        sot_job_free(job);
        return status;
    }
    if (!job->read_only)
        sot_archive_free(&job->saved);
    job->result.method = job->ops->name;
    sot_job_schedule_save(job, 0);
    job->timing.next_progress = sot_clock() + job->options.progress_every;
    *opened = job;
    return SOT_OK;
}

sot_status sot_job_open(sot_measure *source, sot_measure *target, const sot_options *options,
                        sot_job **job)
{
    return open_job(start_or_resume, &(opening){.options = options, .measures = {source, target}},
                    job);
}

sot_status sot_job_open_matrix(size_t rows, size_t columns, const double *costs,
                               const double *source_weights, const double *target_weights,
                               const sot_options *options, sot_job **job)
{
    if (job)
        *job = NULL;
    if (!costs || rows == 0 || columns == 0)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the cost matrix is empty");
    opening given = {.options = options, .costs = costs};
    sot_status status = sot_index_measure(rows, source_weights, &given.measures[SOT_SOURCE]);
    if (status == SOT_OK)
        status = sot_index_measure(columns, target_weights, &given.measures[SOT_TARGET]);
    if (status == SOT_OK)
        status = open_job(start_or_resume, &given, job);
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        sot_measure_free(given.measures[side]);
    return status;
}

static sot_status open_posed(const sot_barycenter_problem *posed, sot_job **job)
{
    return open_job(start_or_resume,
                    &(opening){.options = &posed->options,
                               .measures = {posed->sides[SOT_SOURCE], posed->sides[SOT_TARGET]},
                               .shares = posed->shares,
                               .shares_count = posed->count},
                    job);
}

sot_status sot_job_open_barycenter(sot_measure *const *measures, size_t count, const double *shares,
                                   const sot_options *options, sot_job **job)
{
    if (job)
        *job = NULL;
    /* Release 1.1.0 took columns by position, and its jobs go on so. */
    for (bool by_name = true;; by_name = false) {
        sot_barycenter_problem posed;
        sot_status status = sot_pose_barycenter(measures, count, shares, options, by_name, &posed);
        if (status == SOT_OK)
            status = open_posed(&posed, job);
        sot_barycenter_problem_free(&posed);
        if (status != SOT_ERROR_MISMATCH || !posed.is_reordered)
            return status;
    }
}

static sot_status open_path(sot_status (*way)(sot_job *, const opening *), const opening *given,
                            sot_job **job)
{
    if (job)
        *job = NULL;
    if (!given->path)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the path of the checkpoint is a null pointer");
    return open_job(way, given, job);
}

sot_status sot_job_resume(const char *path, sot_measure *source, sot_measure *target,
                          const sot_options *options, sot_job **job)
{
    return open_path(
        resume, &(opening){.options = options, .path = path, .measures = {source, target}}, job);
}

sot_status sot_job_load(const char *path, const sot_options *options, sot_job **job)
{
    return open_path(load, &(opening){.options = options, .path = path}, job);
}

sot_status sot_job_import(const void *bytes, size_t size, const sot_options *options, sot_job **job)
{
    return open_job(load, &(opening){.options = options, .image = bytes, .image_size = size}, job);
}
