/* Reads a job back from its checkpoint. */
#include "formats/file_names.h"
#include "lib/solvers/methods.h"
#include "streams/layout.h"

#include <string.h>

static const char *first_release(const sot_archive *saved)
{
    const char *first = sot_archive_text(saved, "/@first_release");
    return first ? first : sot_archive_text(saved, "/@release");
}

/* A damaged file is left for the job to refuse. */
void sot_read_options_follow(sot_read_options *options, const char *path)
{
    sot_archive saved = {0};
    const bool is_open = options && options->size >= sizeof *options && path &&
                         sot_file_type(path) == S_IFREG &&
                         sot_archive_open(&saved, path, true) == SOT_OK;
    const char *release = is_open ? first_release(&saved) : NULL;
    if (release && strncmp(release, "1.0.", strlen("1.0.")) == 0)
        options->as_stored = true;
    if (release && strncmp(release, "1.1.", strlen("1.1.")) == 0)
        options->edition = 1;
    sot_archive_free(&saved);
}

static sot_status restore_cloud(sot_job *job, sot_side side, const sot_measure *given)
{
    const sot_archive *saved = &job->saved;
    const size_t dim = job->problem.dim;
    const size_t total = sot_archive_count(saved, SOT_PROBLEM_NAME(side, "/weights"));
    const bool sampled = sot_job_samples(job, side);
    if (total == 0 && (!sampled || job->options.cost == SOT_COST_MATRIX))
        return SOT_FAIL(SOT_ERROR_DAMAGED, "%s lacks its %s points", saved->path,
                        sot_side_name(side));
    if (total > 0 || sot_job_keeps_masses(job))
        SOT_TRY(sot_archive_require(saved, SOT_PROBLEM_NAME(side, "@mass")));
    sot_share rows = {0, total};
    if (!sampled)
        SOT_TRY(sot_job_rows_held(job, total, given, &rows));
    sot_cloud *cloud = &job->clouds[side];
    *cloud = (sot_cloud){.count = rows.count,
                         .first = rows.first,
                         .total = total,
                         .mass = sot_archive_real(saved, SOT_PROBLEM_NAME(side, "@mass"))};
    SOT_TRY(sot_archive_fetch_new(saved, SOT_PROBLEM_NAME(side, "/points"), SOT_FIELD_FLOAT64,
                                  sot_product(rows.first, dim), sot_product(rows.count, dim),
                                  &job->pool, (const void **)&cloud->points));
    return sot_archive_fetch_new(saved, SOT_PROBLEM_NAME(side, "/weights"), SOT_FIELD_FLOAT64,
                                 rows.first, rows.count, &job->pool,
                                 (const void **)&cloud->weights);
}

sot_status sot_job_restore_problem(sot_job *job, sot_measure *const given[2])
{
    const sot_archive *saved = &job->saved;
    job->ops = sot_method_find(job->options.method);
    job->problem.dim = sot_archive_whole(saved, "/problem@dim");
    if (!job->ops || job->problem.dim == 0)
        return SOT_FAIL(SOT_ERROR_DAMAGED, "%s names no method or no dimension", saved->path);
    job->first_release = sot_job_keep_text(job, first_release(saved));
    sot_problem *problem = &job->problem;
    problem->shares_count = sot_archive_count(saved, "/problem/shares");
    SOT_TRY(sot_archive_fetch_new(saved, "/problem/shares", SOT_FIELD_FLOAT64, 0,
                                  problem->shares_count, &job->pool,
                                  (const void **)&problem->shares));
    job->swapped = job->ops->family == SOT_FAMILY_SEMIDISCRETE &&
                   sot_archive_whole(saved, SOT_PROBLEM_NAME(SOT_TARGET, "@sampled"));
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        SOT_TRY(sot_archive_require(saved, SOT_PROBLEM_NAME(side, "@sampled")));
        SOT_TRY(sot_archive_require(saved, SOT_PROBLEM_NAME(side, "@fingerprint")));
        job->feeds[side].dim = sot_job_sample_dim(job, side);
        job->provenance[side] = (sot_provenance){
            sot_job_keep_text(job, sot_archive_text(saved, SOT_PROBLEM_NAME(side, "@name"))),
            sot_job_keep_text(job, sot_archive_text(saved, SOT_PROBLEM_NAME(side, "@origin"))),
            sot_archive_whole(saved, SOT_PROBLEM_NAME(side, "@fingerprint"))};
        SOT_TRY(sot_job_restore_column_names(job, side));
        SOT_TRY(restore_cloud(job, side, given[side]));
    }
    SOT_TRY(sot_archive_require(saved, "/state@ranks"));
    SOT_TRY(sot_load_result(job));
    SOT_TRY(sot_job_prepare_atoms_check(job));
    return sot_load_part(job, SOT_PART_HISTORY);
}

/* The arrays that only a solver needs. */
static sot_status restore_arrays(sot_job *job)
{
    const sot_archive *saved = &job->saved;
    sot_options *options = &job->options;
    options->groups_count = sot_archive_count(saved, "/problem/groups");
    options->warm_start_count = sot_archive_count(saved, "/problem/warm_start");
    SOT_TRY(sot_archive_fetch_new(saved, "/problem/groups", SOT_FIELD_UINT64, 0,
                                  options->groups_count, &job->pool,
                                  (const void **)&options->groups));
    SOT_TRY(sot_archive_fetch_new(saved, "/problem/warm_start", SOT_FIELD_FLOAT64, 0,
                                  options->warm_start_count, &job->pool,
                                  (const void **)&options->warm_start));
    if (options->cost != SOT_COST_MATRIX)
        return SOT_OK;
    return sot_archive_fetch_new(
        saved, "/problem/cost_matrix", SOT_FIELD_FLOAT64, 0,
        sot_product(job->clouds[SOT_SOURCE].total, job->clouds[SOT_TARGET].total), &job->pool,
        (const void **)&job->problem.cost.matrix);
}

sot_status sot_job_restore_solver(sot_job *job)
{
    if (job->options.cost == SOT_COST_CALLBACK && !job->options.cost_function)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "%s was solved with a cost callback, which must be given again",
                        job->saved.path);
    SOT_TRY(restore_arrays(job));
    job->problem.saved_epsilon = job->result.epsilon;
    const double began = sot_clock();
    SOT_TRY(sot_job_create_solver(job));
    job->deadline.setting_up = sot_clock() - began;
    /* It is as it was created, and may have been saved before that was done. */
    if (job->steps == 0 && job->ops->family == SOT_FAMILY_DISCRETE)
        return SOT_OK;
    SOT_TRY(sot_load_part(job, SOT_PART_SOLVER));
    return job->ops->restored ? job->ops->restored(job->solver) : SOT_OK;
}

/* Where this process's sampler state and waiting samples lie among those of all. */
static sot_status find_own_parts(const sot_job *job, sot_side side, sot_share *state,
                                 sot_share *waiting)
{
    for (size_t rank = 0; rank <= (size_t)job->team.rank; rank++) {
        uint64_t sizes[2];
        SOT_TRY(sot_archive_fetch(&job->saved, SOT_FEED_NAME(side, "/sizes"), SOT_FIELD_UINT64,
                                  2 * rank, 2, sizes));
        *state = (sot_share){state->first + state->count, sizes[0]};
        *waiting = (sot_share){waiting->first + waiting->count, sizes[1]};
    }
    return SOT_OK;
}

sot_status sot_job_restore_feed(sot_job *job, sot_side side)
{
    const sot_archive *saved = &job->saved;
    const uint64_t saved_ranks = sot_archive_whole(saved, "/state@ranks");
    sot_feed *feed = &job->feeds[side];
    sot_share state = {0};
    sot_share waiting = {0};
    if ((uint64_t)job->team.rank < saved_ranks)
        SOT_TRY(find_own_parts(job, side, &state, &waiting));

    feed->state_size = state.count;
    SOT_TRY(sot_archive_fetch_new(saved, SOT_FEED_NAME(side, "/sampler"), SOT_FIELD_BYTES,
                                  state.first, state.count, &feed->state_pool, &feed->state));
    if (feed->measure && feed->state_size > 0)
        SOT_TRY(sot_measure_restore(feed->measure, feed->state, feed->state_size));

    /* With another team the shares of the batch are not the same, so it is drawn anew. */
    if (saved_ranks != (uint64_t)job->team.ranks)
        waiting.count = 0;
    SOT_TRY(sot_feed_reserve(feed, waiting.count));
    feed->count = waiting.count;
    return sot_archive_fetch(saved, SOT_FEED_NAME(side, "/waiting"), SOT_FIELD_FLOAT64,
                             waiting.first * feed->dim, waiting.count * feed->dim, feed->points);
}
