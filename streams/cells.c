/* What each point of a side exchanges mass with. */
#include "streams/cells.h"

#include "streams/plan.h"

static sot_status check_request(const sot_job *job, sot_side side, sot_cell_output output)
{
    if ((unsigned)output > SOT_CELL_DRAW)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "there is no output %d of cells", (int)output);
    SOT_TRY(sot_job_check_transports(job));
    if (job->ops->family == SOT_FAMILY_CONTINUOUS)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "method %s samples both sides, and so has no cells: use ⟦map "
                        "--reverse|map(reverse=True)⟧",
                        job->ops->name);
    if (sot_job_samples(job, side))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the job samples its %s; only its atoms have cells",
                        sot_side_name(side));
    if (job->clouds[side].count < job->clouds[side].total)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "a rank holds only some of the atoms: load the checkpoint for cells");
    if (job->options.cost == SOT_COST_MATRIX &&
        (output == SOT_CELL_MEAN || output == SOT_CELL_GRADIENT))
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "the points of a cost matrix have no positions: use ⟦output=mass⟧ or draw");
    if (job->options.cost == SOT_COST_CALLBACK && output == SOT_CELL_GRADIENT)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the gradient of a cost callback is not known");
    return SOT_OK;
}

/* A point without mass goes where a new point at its place would. */
static sot_status map_empty_cells(sot_cell_sums *cells)
{
    const size_t dim = cells->job->problem.dim;
    size_t count = 0;
    double *points = SOT_NEW(&cells->pool, double, 2 * cells->cloud->count * dim);
    SOT_TRY(sot_pool_status(&cells->pool));
    for (size_t cell = 0; cell < cells->cloud->count; cell++)
        if (cells->masses[cell] == 0)
            memcpy(points + count++ * dim, cells->cloud->points + cell * dim, dim * sizeof *points);
    double *mapped = points + count * dim;
    SOT_TRY(sot_job_map_with(cells->job, cells->side,
                             cells->output == SOT_CELL_MEAN ? SOT_OUTPUT_MEAN : SOT_OUTPUT_DRAW,
                             &cells->rng, points, count, mapped));
    for (size_t cell = 0; cell < cells->cloud->count; cell++)
        if (cells->masses[cell] == 0) {
            memcpy(cells->rows + cell * dim, mapped, dim * sizeof *mapped);
            mapped += dim;
        }
    return SOT_OK;
}

static sot_status add_plan(sot_cell_sums *cells)
{
    const sot_cloud *clouds = cells->job->clouds;
    const size_t dim = cells->job->problem.dim;
    sot_plan_reader reader;
    SOT_TRY(sot_plan_reader_open(cells->job, false, &cells->pool, &reader));
    for (size_t row = 0; row < reader.rows; row++) {
        sot_sparse_entries entries;
        SOT_TRY(sot_plan_reader_list(&reader, row, &entries));
        for (size_t k = 0; k < entries.count; k++) {
            const size_t ends[] = {row, entries.indices[k]};
            const sot_side other = cells->side == SOT_SOURCE ? SOT_TARGET : SOT_SOURCE;
            sot_cell_sums_add(cells, ends[cells->side], clouds[other].points + ends[other] * dim,
                              entries.mass[k]);
        }
    }
    const bool are_points = cells->output == SOT_CELL_MEAN || cells->output == SOT_CELL_DRAW;
    return are_points ? map_empty_cells(cells) : SOT_OK;
}

static sot_status fill(sot_cell_sums *cells, sot_measure *sampler, uint64_t samples)
{
    sot_job *job = cells->job;
    SOT_TRY(check_request(job, cells->side, cells->output));
    if (!cells->rows)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the place for the rows is a null pointer");
    const bool has_plan = job->ops->family == SOT_FAMILY_DISCRETE;
    if (has_plan && (sampler || samples))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "method %s has a plan, so its cells take no samples",
                        job->ops->name);
    SOT_TRY(sot_job_need_solver(job));
    const size_t count = cells->cloud->count;
    const size_t numbers = count * (cells->output == SOT_CELL_MASS ? 1 : job->problem.dim);
    memset(cells->rows, 0, numbers * sizeof *cells->rows);
    cells->masses =
        cells->output == SOT_CELL_MASS ? cells->rows : SOT_NEW(&cells->pool, double, count);
    SOT_TRY(sot_pool_status(&cells->pool));
    SOT_TRY(has_plan ? add_plan(cells) : sot_cell_sums_sample(cells, sampler, samples));
    for (size_t k = 0; k < numbers; k++)
        if (!isfinite(cells->rows[k]))
            return SOT_FAIL(SOT_ERROR_NUMERIC, "the cells overflow: rescale the data");
    return SOT_OK;
}

sot_status sot_job_cells(sot_job *job, sot_side side, sot_cell_output output, sot_measure *sampler,
                         uint64_t samples, uint64_t seed, double *rows)
{
    SOT_TRY(sot_job_check(job, side));
    sot_cell_sums cells = {.job = job,
                           .side = side,
                           .output = output,
                           .cloud = &job->clouds[side],
                           .rng = sot_rng_for_block(seed, SOT_PURPOSE_CELLS, UINT64_MAX, 0)};
    cells.rows = rows;
    const sot_status status = fill(&cells, sampler, samples);
    sot_pool_free(&cells.pool);
    return sot_team_conclude(&job->team, status);
}
