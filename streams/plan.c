/* Rows of a plan, as the solver gives them or rounded onto the exact marginals. */
#include "streams/plan.h"

#include "lib/geometry/cost/cost.h"
#include "lib/solvers/discrete/rounding.h"

#include <math.h>

enum { BLOCK_NUMBERS = 1 << 20 };

static sot_status need_plan(sot_job *job)
{
    SOT_TRY(sot_job_need_solver(job));
    SOT_TRY(sot_job_check_transports(job));
    if (!job->ops->plan)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "method %s samples its points and so has no plan: use map, or solve with "
                        "a discrete method",
                        job->ops->name);
    return SOT_OK;
}

sot_status sot_plan_reader_open(sot_job *job, bool rounded, sot_pool *pool, sot_plan_reader *reader)
{
    SOT_TRY(need_plan(job));
    const size_t rows = job->problem.sides[SOT_SOURCE].count;
    const size_t columns = job->problem.sides[SOT_TARGET].count;
    const size_t block_rows = sot_min_size(sot_ceil_div(BLOCK_NUMBERS, columns), rows);
    *reader = (sot_plan_reader){.job = job,
                                .rounded = rounded,
                                .rows = rows,
                                .columns = columns,
                                .block_rows = block_rows,
                                .block = SOT_NEW(pool, double, block_rows *columns),
                                .indices = SOT_NEW(pool, uint32_t, columns),
                                .mass = SOT_NEW(pool, double, columns)};
    return sot_pool_status(pool);
}

sot_status sot_plan_reader_row(sot_plan_reader *reader, size_t row, const double **mass)
{
    if (row - reader->first >= reader->count) {
        reader->first = row;
        reader->count = sot_min_size(reader->block_rows, reader->rows - row);
        SOT_TRY(sot_job_plan(reader->job, reader->rounded, row, reader->count, reader->block));
    }
    *mass = reader->block + (row - reader->first) * reader->columns;
    return SOT_OK;
}

sot_status sot_plan_reader_list(sot_plan_reader *reader, size_t row, sot_sparse_entries *entries)
{
    const sot_job *job = reader->job;
    *entries = (sot_sparse_entries){0, reader->indices, reader->mass};
    if (job->ops->plan_row && !reader->rounded)
        return job->ops->plan_row(job->solver, row, reader->indices, reader->mass, &entries->count);
    const double *mass = NULL;
    SOT_TRY(sot_plan_reader_row(reader, row, &mass));
    size_t count = 0;
    for (size_t column = 0; column < reader->columns; column++) {
        reader->indices[count] = (uint32_t)column;
        reader->mass[count] = mass[column];
        count += mass[column] > 0;
    }
    entries->count = count;
    return SOT_OK;
}

static sot_status read_listed(void *reader, size_t row, sot_sparse_entries *entries)
{
    return sot_plan_reader_list(reader, row, entries);
}

static double cost_of(void *data, size_t row, size_t column)
{
    const sot_problem *problem = &((sot_plan_reader *)data)->job->problem;
    return sot_cost_between(&problem->cost, problem->sides[SOT_SOURCE].points + row * problem->dim,
                            problem->sides[SOT_TARGET].points + column * problem->dim,
                            problem->dim);
}

static sot_status find_marginals(const sot_job *job, sot_pool *pool, double *marginals[2])
{
    const sot_cloud *sides = job->problem.sides;
    const bool raw = sot_job_keeps_masses(job);
    if (raw && fabs(sides[SOT_SOURCE].mass / sides[SOT_TARGET].mass - 1) > 1e-6)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "no plan has both marginals, as their masses are %g and %g: do not round",
                        sides[SOT_SOURCE].mass, sides[SOT_TARGET].mass);
    for (int side = 0; side < 2; side++) {
        marginals[side] = SOT_NEW(pool, double, sides[side].count);
        SOT_TRY(sot_pool_status(pool));
        for (size_t i = 0; i < sides[side].count; i++)
            marginals[side][i] = sides[side].weights[i] * (raw ? sides[SOT_TARGET].mass : 1);
    }
    return SOT_OK;
}

/* Takes a few passes over the plan, so the job keeps it until its next step. */
static sot_status find_rounding(sot_job *job)
{
    if (job->rounding && job->rounding_steps == job->steps)
        return SOT_OK;
    sot_pool *pool = &job->rounding_pool;
    sot_pool_free(pool);
    job->rounding = NULL;
    sot_rounding *rounding = SOT_NEW(pool, sot_rounding, 1);
    sot_plan_reader reader;
    double *marginals[2];
    SOT_TRY(sot_plan_reader_open(job, false, pool, &reader));
    SOT_TRY(find_marginals(job, pool, marginals));
    sot_rounding_spec spec = {
        .plan = {SOT_SOURCE, reader.rows, reader.columns, &reader, read_listed},
        .row_weights = marginals[SOT_SOURCE],
        .column_weights = marginals[SOT_TARGET],
        .cost = cost_of};
    const sot_problem *problem = &job->problem;
    SOT_TRY(sot_cost_huge(&problem->cost, problem->dim, &problem->sides[SOT_SOURCE],
                          &problem->sides[SOT_TARGET], &spec.huge));
    SOT_TRY(sot_rounding_find(&spec, pool, rounding));
    job->rounding = rounding;
    job->rounding_steps = job->steps;
    return SOT_OK;
}

sot_status sot_job_plan(sot_job *job, bool rounded, size_t first_row, size_t rows, double *plan)
{
    SOT_TRY(need_plan(job));
    const size_t all_rows = job->problem.sides[SOT_SOURCE].count;
    const size_t columns = job->problem.sides[SOT_TARGET].count;
    if (first_row > all_rows || rows > all_rows - first_row)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the plan has %zu rows, not %zu from row %zu on",
                        all_rows, rows, first_row);
    if (rows == 0)
        return SOT_OK;
    if (!plan)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "sot_job_plan was given a null pointer");
    if (rounded)
        SOT_TRY(find_rounding(job));
    SOT_TRY(job->ops->plan(job->solver, first_row, rows, plan));
    for (size_t row = 0; rounded && row < rows; row++)
        sot_rounding_apply(job->rounding, first_row + row, columns, plan + row * columns);
    return SOT_OK;
}
