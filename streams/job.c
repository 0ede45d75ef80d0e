/* A job's solver, its end, and what can be read from it. */
#include "streams/job.h"

#include "lib/core/blas.h"

#include <string.h>

sot_status sot_job_check(const sot_job *job, sot_side side)
{
    if (!job)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the job is a null pointer");
    if (side != SOT_SOURCE && side != SOT_TARGET)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a side is SOT_SOURCE or SOT_TARGET");
    if (job->broken)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the job has failed; open its checkpoint again");
    return SOT_OK;
}

sot_status sot_job_check_transports(const sot_job *job)
{
    if (job->ops->points)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "a barycentre has only its points: solve from a measure to them for more");
    return SOT_OK;
}

const char *sot_job_keep_text(sot_job *job, const char *text)
{
    return text ? sot_pool_copy(&job->pool, text, strlen(text) + 1, 1) : NULL;
}

static sot_status check_masses(const sot_job *job)
{
    const double masses[] = {job->clouds[SOT_SOURCE].mass, job->clouds[SOT_TARGET].mass};
    if (sot_job_keeps_masses(job) && !sot_job_relaxes(job, SOT_SOURCE) &&
        !sot_job_relaxes(job, SOT_TARGET) && fabs(masses[0] / masses[1] - 1) > 1e-6)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "the problem is infeasible: ⟦unbalanced⟧ keeps both marginals, but their "
                        "masses are %g and %g",
                        masses[0], masses[1]);
    return SOT_OK;
}

sot_status sot_job_create_solver(sot_job *job)
{
    const sot_options *options = &job->options;
    sot_problem *problem = &job->problem;
    problem->options = options;
    problem->cost = (sot_ground_cost){.kind = options->cost,
                                      .power = options->cost_power,
                                      .function = options->cost_function,
                                      .data = options->cost_data,
                                      .matrix = problem->cost.matrix,
                                      .matrix_columns = job->clouds[SOT_TARGET].total,
                                      .transposed = job->swapped};
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        const sot_cloud *cloud = &job->clouds[side];
        const sot_side seen_as = sot_job_turn(job, side);
        problem->sides[seen_as] =
            sot_job_samples(job, side) ? (sot_cloud){.mass = cloud->mass} : *cloud;
        if (sot_is_unbalanced(options))
            problem->penalties[seen_as] =
                (sot_marginal_penalty){true, 1 / options->unbalanced[side]};
    }
    SOT_TRY(check_masses(job));

    const size_t atoms = problem->sides[SOT_TARGET].total;
    const size_t rows = job->clouds[SOT_SOURCE].total;
    if (options->warm_start && options->warm_start_count != atoms)
        return SOT_FAIL(SOT_ERROR_INPUT, "⟦warm-start⟧ has %zu numbers for %zu %s points",
                        options->warm_start_count, atoms,
                        sot_side_name(sot_job_turn(job, SOT_TARGET)));
    if (options->groups && options->groups_count != rows)
        return SOT_FAIL(SOT_ERROR_INPUT, "⟦groups⟧ has %zu labels for %zu source points",
                        options->groups_count, rows);
    if (job->ops->family == SOT_FAMILY_CONTINUOUS)
        SOT_TRY(sot_blas_check_room(problem->threads));
    return job->ops->create(problem, &job->solver);
}

void sot_job_drop_solver(sot_job *job)
{
    if (job->solver)
        job->ops->destroy(job->solver);
    job->solver = NULL;
}

static sot_status rebuild_solver(sot_job *job)
{
    const sot_snapshot *snapshot = &job->deadline.snapshot;
    sot_status status = sot_job_create_solver(job);
    if (status == SOT_OK && snapshot->first) {
        sot_snapshot_give(snapshot, job->ops->describe, job->solver);
        status = job->ops->restored ? job->ops->restored(job->solver) : SOT_OK;
    }
    if (status != SOT_OK)
        sot_job_drop_solver(job);
    return status;
}

sot_status sot_job_need_solver(sot_job *job)
{
    SOT_TRY(sot_job_check(job, SOT_SOURCE));
    if (job->solver)
        return SOT_OK;
    if (!job->read_only)
        return rebuild_solver(job);
    const sot_status status = sot_job_restore_solver(job);
    job->broken = status != SOT_OK && job->solver;
    return status;
}

void sot_job_free(sot_job *job)
{
    if (!job)
        return;
    sot_job_drop_solver(job);
    sot_snapshot_free(&job->deadline.snapshot);
    sot_checkpoint_release(&job->file);
    sot_archive_free(&job->saved);
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        sot_feed_free(&job->feeds[side]);
        sot_measure_free(job->owners[side]);
    }
    sot_pool_free(&job->rounding_pool);
    sot_pool_free(&job->pool);
}

size_t sot_job_dim(const sot_job *job)
{
    return job ? job->problem.dim : 0;
}

size_t sot_job_count(const sot_job *job, sot_side side)
{
    const bool held = sot_job_check(job, side) == SOT_OK && !sot_job_samples(job, side);
    return held ? job->clouds[side].count : 0;
}

static sot_status check_held(const sot_job *job, sot_side side)
{
    SOT_TRY(sot_job_check(job, side));
    if (sot_job_samples(job, side))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the job samples its %s, and holds no points of it",
                        sot_side_name(side));
    return SOT_OK;
}

sot_status sot_job_potential(sot_job *job, sot_side side, double *potential)
{
    SOT_TRY(check_held(job, side));
    SOT_TRY(sot_job_check_transports(job));
    if (!potential)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the place for the potential is a null pointer");
    if (job->read_only && sot_archive_find(&job->saved, sot_potential_name(side)))
        return sot_archive_fetch(&job->saved, sot_potential_name(side), SOT_FIELD_FLOAT64,
                                 job->clouds[side].first, job->clouds[side].count, potential);
    SOT_TRY(sot_job_need_solver(job));
    return sot_team_conclude(&job->team,
                             job->ops->potential(job->solver, sot_job_turn(job, side), potential));
}

sot_status sot_job_points(const sot_job *job, sot_side side, double *points, double *weights)
{
    SOT_TRY(check_held(job, side));
    const sot_cloud *cloud = &job->clouds[side];
    if (points && job->ops->points && job->solver)
        job->ops->points(job->solver, points);
    else if (points)
        memcpy(points, cloud->points, cloud->count * job->problem.dim * sizeof *points);
    if (weights)
        memcpy(weights, cloud->weights, cloud->count * sizeof *weights);
    return SOT_OK;
}

size_t sot_job_preview(const sot_job *job, sot_side side, const double **points)
{
    if (sot_job_check(job, side) != SOT_OK || !points)
        return 0;
    *points = job->feeds[side].preview;
    return job->feeds[side].preview_numbers / job->problem.dim;
}

size_t sot_job_trace(const sot_job *job, sot_trace_column column, const double **values)
{
    if (!job || !values || (unsigned)column >= SOT_TRACE_COLUMNS)
        return 0;
    *values = job->trace.columns[column];
    return job->trace.count;
}
