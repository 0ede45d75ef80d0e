#include "lib/solvers/semidiscrete/full_pass.h"

#include "lib/core/memory.h"
#include "lib/core/options.h"
#include "lib/core/random.h"
#include "lib/geometry/cost/cost.h"

#include <math.h>

/* A pass may take as long as so many runs, or so many multiply-adds: a few seconds. */
static const double AFFORDABLE_RUNS = 8, AFFORDABLE_WORK = 3e10;
/* More rows at once prune better, and take more memory. */
enum { PIECE_NUMBERS = 1 << 18 };

bool sot_full_pass_is_needed(const sot_problem *problem, double samples)
{
    const double rows = (double)problem->populations[SOT_SOURCE].rows.count;
    const double work =
        rows * (double)problem->sides[SOT_TARGET].count * (double)(problem->dim + 16);
    if (rows == 0 || problem->penalties[SOT_SOURCE].inverse_penalty > 0 ||
        (rows > AFFORDABLE_RUNS * samples && work > AFFORDABLE_WORK))
        return false;
    /* Of a cost that the user gives, the positions say nothing. */
    return sot_cost_is_supplied(&problem->cost) || problem->populations[SOT_SOURCE].has_outliers;
}

static sot_status add_pieces(const sot_problem *problem, sot_geometry *geometry, sot_reduction rule,
                             size_t repeats, sot_pool *pool, sot_row_totals *means)
{
    const sot_cloud *rows = &problem->populations[SOT_SOURCE].rows;
    const size_t dim = problem->dim;
    const size_t piece = sot_ceil_div(PIECE_NUMBERS, dim);
    const double jitter = sot_real_or(problem->options->jitter, 0);
    double *points = SOT_NEW(pool, double, piece *dim);
    double *weights = SOT_NEW(pool, double, piece);
    rule.transform = SOT_NEW(pool, double, piece);
    rule.net_cost = SOT_NEW(pool, double, piece);
    SOT_TRY(sot_pool_status(pool));
    sot_rng rng = sot_rng_for_block(problem->options->seed, SOT_PURPOSE_ASIDE, UINT64_MAX, 0);
    for (size_t next = 0; next < repeats * rows->count;) {
        size_t count = 0;
        for (; count < piece && next < repeats * rows->count; next++) {
            const size_t row = next % rows->count;
            for (size_t k = 0; k < dim; k++)
                points[count * dim + k] = rows->points[row * dim + k] +
                                          (jitter > 0 ? jitter * (sot_rng_uniform(&rng) - 0.5) : 0);
            weights[count] = rows->weights[row] / (double)repeats;
            count += weights[count] > 0;
        }
        SOT_TRY(sot_geometry_reduce(geometry, points, count, &rule, 1));
        means->transform += sot_dot(weights, rule.transform, count);
        means->net_cost += sot_dot(weights, rule.net_cost, count);
    }
    return SOT_OK;
}

sot_status sot_take_full_pass(const sot_problem *problem, const sot_cloud *atoms,
                              const sot_reduction *rule, double samples, sot_row_totals *means)
{
    const size_t rows = problem->populations[SOT_SOURCE].rows.count;
    const size_t repeats =
        problem->options->jitter > 0 ? sot_ceil_div((size_t)samples + 1, rows) : 1;
    const sot_geometry_spec spec = {problem->cost, problem->dim, atoms->count,
                                    sot_ceil_div(PIECE_NUMBERS, problem->dim), problem->threads};
    sot_geometry *geometry = NULL;
    SOT_TRY(sot_geometry_create(&spec, &geometry));
    sot_geometry_set_columns(geometry, atoms->points, atoms->count, NULL, SOT_PRECISION_DOUBLE);
    sot_pool pool = {0};
    *means = (sot_row_totals){0};
    const sot_status status = add_pieces(problem, geometry, *rule, repeats, &pool, means);
    sot_pool_free(&pool);
    sot_geometry_free(geometry);
    return status;
}
