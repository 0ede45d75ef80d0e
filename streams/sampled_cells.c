/* The cells of a semi-discrete job, from fresh samples that each go to one atom, by its odds. */
#include "lib/geometry/geometry.h"
#include "lib/regularisers/penalty.h"
#include "streams/cells.h"

#include <inttypes.h>

enum {
    /* By default. A mean is then off by a thirtieth of its cell's width, or less. */
    SAMPLES_A_CELL = 1000,
    FEWEST_SAMPLES = 1 << 20,
    /* Among samples of unequal mass, a draw from fewer would favour the light ones. */
    SAMPLES_A_DRAW = 50,
    /* Larger batches prune better, and take more memory. */
    BATCH_NUMBERS = 1 << 20
};

typedef struct sampling {
    sot_cell_sums *cells;
    sot_side side; /* that is sampled */
    sot_feed feed;
    sot_draw draw;
    size_t last_count; /* of the batch that these hold */
    const double *points;
    double *uniforms, *atoms, *potentials;
} sampling;

static sot_status map_batch(const sampling *work, sot_output output, double *mapped)
{
    const sot_job *job = work->cells->job;
    sot_map_request request = {SOT_SOURCE,       output,         work->points,
                               work->last_count, work->uniforms, NULL};
    request.mapped = mapped;
    return job->ops->map(job->solver, &request);
}

static sot_status add_batch(sampling *work)
{
    sot_cell_sums *cells = work->cells;
    const sot_job *job = cells->job;
    sot_feed *feed = &work->feed;
    while (feed->count < work->draw.count && !feed->ended)
        SOT_TRY(sot_feed_fill(feed, work->draw, false, sot_side_name(work->side)));
    if (feed->count == 0)
        return SOT_OK;
    work->draw.count = work->last_count = feed->count;
    work->points = feed->points;
    if (job->options.jitter > 0)
        SOT_TRY(sot_feed_jitter(feed, &work->draw, job->options.jitter, &work->points));
    for (size_t i = 0; i < feed->count; i++)
        work->uniforms[i] = sot_rng_uniform(&cells->rng);
    SOT_TRY(map_batch(work, SOT_OUTPUT_INDEX, work->atoms));
    const sot_marginal_penalty penalty = job->problem.penalties[SOT_SOURCE];
    if (penalty.inverse_penalty > 0)
        SOT_TRY(map_batch(work, SOT_OUTPUT_POTENTIAL, work->potentials));
    for (size_t i = 0; i < feed->count; i++)
        sot_cell_sums_add(cells, (size_t)work->atoms[i], work->points + i * feed->dim,
                          sot_penalty_mass(penalty, 1, work->potentials[i]));
    feed->used += feed->count;
    sot_feed_consume(feed, feed->count, work->points);
    work->draw.batch++;
    return SOT_OK;
}

static size_t count_missed(const sot_cell_sums *cells)
{
    size_t missed = 0;
    for (size_t cell = 0; cell < cells->cloud->count; cell++)
        missed += cells->masses[cell] == 0 && cells->cloud->weights[cell] > 0;
    return missed;
}

static bool has_every_draw(const sampling *work)
{
    const sot_cell_sums *cells = work->cells;
    const bool is_tilted = cells->job->problem.penalties[SOT_SOURCE].inverse_penalty > 0;
    return cells->output == SOT_CELL_DRAW && count_missed(cells) == 0 &&
           (!is_tilted || work->feed.used >= SAMPLES_A_DRAW * cells->cloud->count);
}

/* Sends the atoms that got no sample back to the last batch. */
static sot_status fill_empty_cells(const sampling *work)
{
    sot_cell_sums *cells = work->cells;
    const sot_job *job = cells->job;
    const size_t dim = job->problem.dim;
    double *points = SOT_NEW(&cells->pool, double, cells->cloud->count *dim);
    double *uniforms = SOT_NEW(&cells->pool, double, cells->cloud->count);
    size_t *choices = SOT_NEW(&cells->pool, size_t, cells->cloud->count);
    SOT_TRY(sot_pool_status(&cells->pool));
    size_t count = 0;
    for (size_t cell = 0; cell < cells->cloud->count; cell++)
        if (cells->masses[cell] == 0) {
            memcpy(points + count * dim, cells->cloud->points + cell * dim, dim * sizeof *points);
            uniforms[count++] = sot_rng_uniform(&cells->rng);
        }
    if (count == 0)
        return SOT_OK;
    SOT_TRY(map_batch(work, SOT_OUTPUT_POTENTIAL, work->potentials));
    for (size_t i = 0; i < work->last_count; i++)
        work->uniforms[i] = 1;
    const sot_geometry_spec spec = {sot_cost_transposed(job->problem.cost), dim, work->last_count,
                                    count, job->problem.threads};
    SOT_SCOPED_POOL(pool);
    sot_geometry *reverse = NULL;
    SOT_TRY(sot_geometry_over(&pool, spec, work->points, points, &reverse));
    const sot_reduction rule = {.potential = work->potentials,
                                .weights = work->uniforms,
                                .temperature =
                                    job->options.reg == SOT_REG_ENTROPY ? job->result.epsilon : 0,
                                .uniforms = uniforms,
                                .choice = choices};
    SOT_TRY(sot_geometry_reduce(reverse, points, count, &rule, 1));
    for (size_t cell = 0; cell < cells->cloud->count; cell++)
        if (cells->masses[cell] == 0)
            sot_cell_sums_add(cells, cell, work->points + *choices++ * dim, 1);
    return SOT_OK;
}

/* The mass that an atom should have is known, and has no sampling error. */
static sot_status scale_gradients(sot_cell_sums *cells)
{
    sot_job *job = cells->job;
    const size_t dim = job->problem.dim;
    double *potential = SOT_NEW(&cells->pool, double, cells->cloud->count);
    SOT_TRY(sot_pool_status(&cells->pool));
    SOT_TRY(job->ops->potential(job->solver, SOT_TARGET, potential));
    const double total = sot_job_keeps_masses(job) ? cells->cloud->mass : 1;
    for (size_t cell = 0; cell < cells->cloud->count; cell++) {
        const double weight = total * cells->cloud->weights[cell];
        const double mass = weight > 0 ? sot_penalty_mass(job->problem.penalties[SOT_TARGET],
                                                          weight, potential[cell])
                                       : 0;
        for (size_t k = 0; k < dim; k++)
            cells->rows[cell * dim + k] = cells->rows[cell * dim + k] / cells->masses[cell] * mass;
    }
    return SOT_OK;
}

static sot_status finish(const sampling *work)
{
    sot_cell_sums *cells = work->cells;
    const sot_job *job = cells->job;
    const size_t missed = count_missed(cells);
    if (cells->output == SOT_CELL_MASS) {
        const double total = sot_job_keeps_masses(job) ? job->clouds[work->side].mass : 1;
        for (size_t cell = 0; cell < cells->cloud->count; cell++)
            cells->masses[cell] *= total / (double)work->feed.used;
        return SOT_OK;
    }
    if (missed > 0)
        SOT_JOB_NOTIFY(job,
                       "%zu of the atoms got none of %" PRIu64
                       " samples, and take one from nearby; a larger ⟦max-samples⟧ may reach them",
                       missed, work->feed.used);
    SOT_TRY(fill_empty_cells(work));
    return cells->output == SOT_CELL_GRADIENT ? scale_gradients(cells) : SOT_OK;
}

static sot_status sample(sampling *work, sot_measure *given, uint64_t samples)
{
    sot_cell_sums *cells = work->cells;
    const size_t count = cells->cloud->count;
    const size_t batch =
        sot_round_up(sot_ceil_div(BATCH_NUMBERS, work->feed.dim + 3), SOT_BLOCK_POINTS);
    SOT_TRY(sot_job_find_sampler(cells->job, work->side, given, &work->feed.measure));
    SOT_TRY(sot_feed_reserve(&work->feed, batch));
    work->uniforms = SOT_NEW(&cells->pool, double, batch);
    work->atoms = SOT_NEW(&cells->pool, double, batch);
    work->potentials = SOT_NEW(&cells->pool, double, batch);
    SOT_TRY(sot_pool_status(&cells->pool));
    const uint64_t wanted =
        samples ? samples : sot_max_size(SAMPLES_A_CELL * count, FEWEST_SAMPLES);
    do {
        work->draw.count = sot_min_size(batch, wanted - work->feed.used);
        SOT_TRY(add_batch(work));
    } while (work->feed.used < wanted && !work->feed.ended && !has_every_draw(work));
    if (work->feed.used == 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "the stream is empty: it ended before its first sample");
    if (work->feed.ended && samples)
        SOT_JOB_NOTIFY(cells->job, "the stream ended after %" PRIu64 " samples", work->feed.used);
    return finish(work);
}

sot_status sot_cell_sums_sample(sot_cell_sums *cells, sot_measure *sampler, uint64_t samples)
{
    const sot_job *job = cells->job;
    sampling work = {.cells = cells,
                     .side = sot_job_turn(job, SOT_SOURCE),
                     .feed.dim = job->problem.dim,
                     .draw = {.seed = sot_rng_next(&cells->rng),
                              .purpose = SOT_PURPOSE_CELLS,
                              .threads = job->problem.threads}};
    const sot_status status = sample(&work, sampler, samples);
    sot_feed_free(&work.feed);
    return status;
}
