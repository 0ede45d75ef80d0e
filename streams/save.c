/* Writes a job's checkpoint. */
#include "lib/core/blas.h"
#include "lib/core/options.h"
#include "samplers/origin.h"
#include "streams/deadline.h"
#include "streams/layout.h"

#include <math.h>

static void add_reals(sot_archive *archive, const char *name, const double *values, size_t count,
                      size_t columns, bool joined)
{
    sot_archive_add(archive, (sot_entry){.name = name,
                                         .type = SOT_FIELD_FLOAT64,
                                         .data = values,
                                         .count = count,
                                         .columns = columns,
                                         .joined = joined});
}

static void add_side(const sot_job *job, sot_side side, sot_archive *archive)
{
    const sot_cloud *cloud = &job->clouds[side];
    const size_t dim = job->problem.dim;
    const bool sharded = job->options.shard && !sot_job_samples(job, side);
    sot_archive_add_text(archive, SOT_PROBLEM_NAME(side, "@name"), job->provenance[side].name);
    sot_archive_add_text(archive, SOT_PROBLEM_NAME(side, "@origin"), job->provenance[side].origin);
    sot_archive_add_whole(archive, SOT_PROBLEM_NAME(side, "@fingerprint"),
                          job->provenance[side].fingerprint);
    sot_archive_add_whole(archive, SOT_PROBLEM_NAME(side, "@sampled"), sot_job_samples(job, side));
    sot_job_save_column_names(job, side, archive);
    if (cloud->total > 0 || sot_job_keeps_masses(job))
        sot_archive_add_real(archive, SOT_PROBLEM_NAME(side, "@mass"), cloud->mass);
    if (cloud->total == 0)
        return;
    double *moved = job->ops->points ? SOT_NEW(&archive->pool, double, cloud->count *dim) : NULL;
    if (moved)
        job->ops->points(job->solver, moved);
    add_reals(archive, SOT_PROBLEM_NAME(side, "/points"), moved ? moved : cloud->points,
              cloud->count * dim, dim, sharded);
    add_reals(archive, SOT_PROBLEM_NAME(side, "/weights"), cloud->weights, cloud->count, 0,
              sharded);
}

static void add_problem(const sot_job *job, sot_archive *archive)
{
    const sot_options *options = &job->options;
    const sot_ground_cost *cost = &job->problem.cost;
    sot_save_options(options, archive);
    sot_archive_add_whole(archive, "/problem@dim", job->problem.dim);
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        add_side(job, side, archive);
    if (cost->matrix)
        add_reals(archive, "/problem/cost_matrix", cost->matrix,
                  job->clouds[SOT_SOURCE].total * cost->matrix_columns, cost->matrix_columns,
                  false);
    if (job->problem.shares)
        add_reals(archive, "/problem/shares", job->problem.shares, job->problem.shares_count, 0,
                  false);
    if (options->warm_start)
        add_reals(archive, "/problem/warm_start", options->warm_start, options->warm_start_count, 0,
                  false);
    if (options->groups)
        sot_archive_add(archive, (sot_entry){.name = "/problem/groups",
                                             .type = SOT_FIELD_UINT64,
                                             .data = options->groups,
                                             .count = options->groups_count});
}

typedef struct potential_request {
    sot_side side;
    double *values;
} potential_request;

static sot_status find_potential(sot_job *job, void *data)
{
    const potential_request *request = data;
    return job->ops->potential(job->solver, sot_job_turn(job, request->side), request->values);
}

/* One that a stop leaves no time for is left out, and follows from the solver's state. */
static sot_status add_potential(sot_job *job, sot_side side, sot_archive *archive)
{
    if (!job->ops->potential)
        return sot_pool_status(&archive->pool);
    const size_t count = job->clouds[side].count;
    potential_request request = {side, SOT_NEW(&archive->pool, double, count)};
    SOT_TRY(sot_pool_status(&archive->pool));
    bool given_up = false;
    SOT_TRY(sot_deadline_answer(job, find_potential, &request, &given_up));
    if (!given_up)
        add_reals(archive, sot_potential_name(side), request.values, count, 0, job->options.shard);
    return SOT_OK;
}

/* Each process has its own sampler and its own samples waiting; `sizes` tells them apart. */
static sot_status add_feed(sot_job *job, sot_side side, sot_archive *archive)
{
    sot_feed *feed = &job->feeds[side];
    SOT_TRY(sot_feed_save_sampler(feed));
    const uint64_t sizes[] = {feed->state_size, feed->count};
    sot_archive_add(archive,
                    (sot_entry){.name = SOT_FEED_NAME(side, "/sizes"),
                                .type = SOT_FIELD_UINT64,
                                .data = sot_pool_copy(&archive->pool, sizes, 1, sizeof sizes),
                                .count = SOT_COUNT_OF(sizes),
                                .columns = SOT_COUNT_OF(sizes),
                                .joined = true});
    sot_archive_add(archive, (sot_entry){.name = SOT_FEED_NAME(side, "/sampler"),
                                         .type = SOT_FIELD_BYTES,
                                         .data = feed->state,
                                         .count = feed->state_size,
                                         .joined = true});
    add_reals(archive, SOT_FEED_NAME(side, "/waiting"), feed->points, feed->count * feed->dim,
              feed->dim, true);
    sot_archive_add_whole(archive, SOT_FEED_NAME(side, "@tainted"), feed->tainted);
    return SOT_OK;
}

/* In the solver, in L-BFGS-B, or to factor the covariances of a mixture. */
static bool uses_blas(const sot_job *job)
{
    bool uses = job->ops->family == SOT_FAMILY_CONTINUOUS ||
                (job->options.textbook && job->ops->relaxes[SOT_TARGET]);
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        uses |= job->feeds[side].measure && sot_measure_is_factored(job->feeds[side].measure);
    return uses;
}

static sot_status collect(sot_job *job, sot_archive *archive)
{
    const sot_job_status status = job->result.status;
    SOT_TRY(sot_job_measure(job, status != SOT_JOB_RUNNING && status != SOT_JOB_INTERRUPTED));
    if (job->ops->points)
        SOT_TRY(sot_job_need_solver(job));
    sot_archive_add_text(archive, "/@release", SOT_VERSION);
    sot_archive_add_text(archive, "/@first_release", job->first_release);
    sot_archive_add_whole(archive, "/state@ranks", (uint64_t)job->team.ranks);
    sot_archive_add_text(archive, "/state@blas", uses_blas(job) ? sot_blas_kernels() : NULL);
    sot_save_result(job, archive);
    add_problem(job, archive);
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        SOT_TRY(sot_job_samples(job, side) ? add_feed(job, side, archive)
                                           : add_potential(job, side, archive));
    sot_save_part(job, SOT_PART_HISTORY, archive);
    sot_save_part(job, SOT_PART_SOLVER, archive);
    return SOT_OK;
}

static sot_status store(sot_job *job, sot_archive *archive)
{
    if (job->team.rank != 0)
        return sot_archive_write(archive, &job->team, NULL);
    sot_atomic_file file;
    sot_status status = sot_checkpoint_open(&job->file, &job->options, &file);
    if (status == SOT_OK)
        status = sot_archive_write(archive, &job->team, &file);
    if (status == SOT_OK)
        status = sot_checkpoint_commit(&job->file, &file);
    sot_atomic_close(&file);
    return status;
}

void sot_job_schedule_save(sot_job *job, double last_save_seconds)
{
    /* By default, saving never takes more than one part in WORK_PER_SAVE of the time. More of
     * either spends less on saves, and loses more work in a crash. */
    enum { DEFAULT_SECONDS = 60, WORK_PER_SAVE = 200 };
    const double automatic = fmax(DEFAULT_SECONDS, WORK_PER_SAVE * last_save_seconds);
    job->timing.next_save = sot_clock() + sot_real_or(job->options.checkpoint_every, automatic);
}

sot_status sot_job_write_checkpoint(sot_job *job)
{
    const double start = sot_clock();
    sot_archive archive = {0};
    sot_status status = collect(job, &archive);
    if (status == SOT_OK)
        status = store(job, &archive);
    sot_archive_free(&archive);
    status = sot_team_agree(&job->team, status, NULL);
    sot_job_schedule_save(job, sot_clock() - start);
    job->unsaved = status != SOT_OK;
    if (status != SOT_OK)
        return SOT_FAIL(status, "the checkpoint was not saved: %s", sot_last_error());
    return SOT_OK;
}

sot_status sot_job_export(sot_job *job, int descriptor)
{
    SOT_TRY(sot_job_check(job, SOT_SOURCE));
    char name[] = "the exported checkpoint";
    sot_atomic_file file = {.fd = descriptor, .path = name};
    if (job->read_only)
        return job->team.rank == 0 ? sot_archive_copy(&job->saved, &file) : SOT_OK;
    sot_archive archive = {0};
    sot_status status = collect(job, &archive);
    if (status == SOT_OK)
        status = sot_archive_write(&archive, &job->team, job->team.rank == 0 ? &file : NULL);
    sot_archive_free(&archive);
    return sot_team_conclude(&job->team, status);
}

sot_status sot_job_check_not_input(const sot_job *job, const char *path)
{
    SOT_TRY(sot_job_check(job, SOT_SOURCE));
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        if (sot_job_samples(job, side))
            SOT_TRY(sot_origin_check_apart(job->provenance[side].origin, path));
    return SOT_OK;
}
