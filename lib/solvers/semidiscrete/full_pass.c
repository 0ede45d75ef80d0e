#include "lib/solvers/semidiscrete/full_pass.h"

#include "lib/core/memory.h"
#include "lib/core/options.h"
#include "lib/core/random.h"
#include "lib/estimation/far_rows.h"
#include "lib/geometry/cost/cost.h"

#include <math.h>

/* A pass may take as long as so many runs, or so many multiply-adds: a few seconds. */
static const double AFFORDABLE_RUNS = 8, AFFORDABLE_WORK = 3e10;
/* More rows at once share the threads better, and take more memory. */
enum { PIECE_NUMBERS = 1 << 16 };

bool sot_full_pass_is_needed(const sot_problem *problem, double samples)
{
    const double rows = (double)problem->populations[SOT_SOURCE].rows.count;
    const double work =
        rows * (double)problem->sides[SOT_TARGET].count * (double)(problem->dim + 16);
    return sot_cost_is_supplied(&problem->cost) && rows > 0 && problem->tuning.full_pass != 0 &&
           problem->penalties[SOT_SOURCE].inverse_penalty == 0 &&
           (rows <= AFFORDABLE_RUNS * samples || work <= AFFORDABLE_WORK);
}

sot_status sot_sum_rows(const sot_problem *problem, sot_geometry *geometry, sot_reduction rule,
                        const sot_cloud *rows, const sot_far_rows *within, size_t jittered,
                        sot_row_totals *sums, double *weight)
{
    const size_t dim = problem->dim;
    const double jitter = sot_real_or(problem->options->jitter, 0);
    const size_t repeats = jitter > 0 ? sot_ceil_div(jittered, rows->count) : 1;
    const size_t piece = sot_min_size(sot_ceil_div(PIECE_NUMBERS, dim), repeats * rows->count);
    SOT_SCOPED_POOL(pool);
    double *points = SOT_NEW(&pool, double, piece *dim);
    double *weights = SOT_NEW(&pool, double, piece);
    rule.mass = NULL;
    rule.totals = NULL;
    rule.transform = SOT_NEW(&pool, double, piece);
    rule.net_cost = SOT_NEW(&pool, double, piece);
    SOT_TRY(sot_pool_status(&pool));
    sot_rng rng = sot_rng_for_block(problem->options->seed, SOT_PURPOSE_ASIDE, UINT64_MAX, 0);
    *sums = (sot_row_totals){0};
    *weight = 0;
    for (size_t next = 0; next < repeats * rows->count;) {
        size_t count = 0;
        for (; count < piece && next < repeats * rows->count; next++) {
            const size_t row = next % rows->count;
            double *point = points + count * dim;
            for (size_t k = 0; k < dim; k++)
                point[k] = rows->points[row * dim + k] +
                           (jitter > 0 ? jitter * (sot_rng_uniform(&rng) - 0.5) : 0);
            weights[count] = rows->weights[row] / (double)repeats;
            if (weights[count] > 0 && (!within || sot_far_rows_cover(within, point, dim)))
                *weight += weights[count++];
        }
        SOT_TRY(sot_geometry_reduce(geometry, points, count, &rule, 1));
        sums->transform += sot_dot(weights, rule.transform, count);
        sums->net_cost += sot_dot(weights, rule.net_cost, count);
    }
    return SOT_OK;
}
