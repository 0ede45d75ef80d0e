/* Chooses how a reduction skips work, spreads it over threads, and gathers their sums. */
#include "lib/geometry/geometry.h"

#include "lib/core/halt.h"
#include "lib/geometry/box_prune/pruner.h"
#include "lib/geometry/shortlist/shortlist.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* Multiply-adds below which waking a second thread costs more than it gains. */
static const double PARALLEL_WORK = 1e6;

struct sot_geometry {
    sot_pool *pool;
    sot_tiler tiler;
    /* Each is NULL where it does not apply. */
    sot_pruner *pruner;
    sot_shortlister *shortlister;
    sot_recombiner *recombiner; /* made when first needed */
};

sot_status sot_geometry_create(sot_pool *pool, sot_geometry_spec spec, sot_geometry **geometry)
{
    sot_geometry *self = *geometry = SOT_NEW(pool, sot_geometry, 1);
    SOT_TRY(sot_pool_status(pool));
    self->pool = pool;
    if (spec.columns > INT32_MAX - SOT_WIDEST_PANEL)
        return SOT_FAIL(SOT_ERROR_INPUT, "%zu points are more than one process can hold",
                        spec.columns);
    spec.rows = sot_min_size(sot_max_size(spec.rows, 1), SOT_MOST_ROWS);
    if (spec.cost.kind == SOT_COST_POWER && (spec.cost.power == 1 || spec.cost.power == 2))
        spec.cost.kind = spec.cost.power == 1 ? SOT_COST_EUCLIDEAN : SOT_COST_SQEUCLIDEAN;

    const bool shortlists = sot_shortlister_applies(&spec);
    sot_tiler_init(&self->tiler, pool, &spec, shortlists ? SOT_SHORTLISTED_ROWS : SOT_ROW_GROUP);
    if (shortlists)
        self->shortlister = sot_shortlister_create(pool, &self->tiler);
    self->pruner = sot_pruner_create(pool, &self->tiler);
    return sot_pool_status(pool);
}

void sot_geometry_set_columns(sot_geometry *geometry, const double *points, size_t count,
                              const double *row_centre, sot_precision precision)
{
    assert(count <= geometry->tiler.spec.columns);
    sot_tiler_set_columns(&geometry->tiler, points, count, row_centre, precision);
    if (geometry->shortlister)
        sot_shortlister_forget(geometry->shortlister);
    if (geometry->pruner)
        sot_pruner_set_columns(geometry->pruner);
}

sot_status sot_geometry_over(sot_pool *pool, sot_geometry_spec spec, const double *columns,
                             const double *row_centre, sot_geometry **geometry)
{
    SOT_TRY(sot_geometry_create(pool, spec, geometry));
    sot_geometry_set_columns(*geometry, columns, spec.columns, row_centre, SOT_PRECISION_DOUBLE);
    return SOT_OK;
}

const double *sot_geometry_columns(const sot_geometry *geometry, size_t *dim)
{
    *dim = geometry->tiler.spec.dim;
    return geometry->tiler.points;
}

double sot_single_resolution(const sot_geometry *geometry, double cost_scale)
{
    const sot_tiler *tiler = &geometry->tiler;
    /* Pruned boxes are recentred. A distance is rounded as a whole, however little of it varies. */
    if (geometry->pruner)
        return 1e-9 * cost_scale;
    return 1e-5 * (tiler->form == SOT_SCORE_DOT ? cost_scale : fmax(cost_scale, tiler->unit));
}

void sot_geometry_costs(sot_geometry *geometry, int worker, const double *rows, size_t count,
                        double *costs)
{
    assert(worker >= 0 && worker < geometry->tiler.spec.threads);
    sot_tiler_costs(&geometry->tiler, worker, rows, count, costs);
}

typedef struct tiling {
    const sot_tiler *tiler;
    const double *rows;
    size_t first, count;
    size_t groups, tiles;
    size_t rules_count;
    const sot_tile_shortcut *shortcut;
} tiling;

static void take_tile(void *data, size_t tile, int number)
{
    if (sot_is_halted())
        return;
    const tiling *work = data;
    const sot_tiler *tiler = work->tiler;
    sot_worker *worker = &tiler->workers[number];
    const size_t start = tile * work->groups / work->tiles * SOT_ROW_GROUP;
    const size_t end =
        sot_min_size((tile + 1) * work->groups / work->tiles * SOT_ROW_GROUP, work->count);
    for (size_t i = start; i < end; i++)
        worker->row_numbers[i - start] = work->first + i;
    sot_pack_rows(tiler, worker, work->rows, end - start);
    sot_reduce_tile(tiler, worker, &tiler->columns, tiler->rules, work->rules_count, work->rows,
                    end - start, work->shortcut);
    sot_finish_task(tiler, worker, tile);
}

/* Returns the number of tasks. */
static size_t reduce_all_pairs(const sot_geometry *geometry, const double *rows, size_t first,
                               size_t count, size_t rules_count, int threads)
{
    const sot_tiler *tiler = &geometry->tiler;
    const sot_tile_shortcut *shortcut =
        geometry->shortlister
            ? sot_shortlister_choose(geometry->shortlister, rows, first, count, rules_count)
            : NULL;
    /* Tiles of nearly equal size, in a number that two or four threads can share evenly. */
    const size_t groups = sot_ceil_div(count, SOT_ROW_GROUP);
    const size_t tiles = sot_min_size(sot_round_up(sot_ceil_div(count, SOT_TILE_ROWS), 4), groups);
    sot_run_kernel_tasks(
        threads, tiles, take_tile,
        &(tiling){tiler, rows, first, count, groups, tiles, rules_count, shortcut});
    return tiles;
}

/* Sums whole numbers across workers before converting, so that the thread count cannot matter. */
static void gather(const sot_tiler *tiler, size_t slot, bool squares, double *output)
{
    if (!output && squares)
        return;
    const size_t count = tiler->columns.count;
    int64_t *sum = NULL;
    for (int number = 0; number < tiler->spec.threads; number++) {
        const sot_worker *worker = &tiler->workers[number];
        int64_t *totals =
            squares ? worker->sums[slot].total_squares : worker->sums[slot].total_mass;
        if (worker->has_totals && !sum) {
            sum = totals;
        } else if (worker->has_totals) {
#pragma omp simd
            for (size_t j = 0; j < count; j++)
                sum[j] += totals[j];
            memset(totals, 0, count * sizeof *totals);
        }
    }
    if (sum && output)
        tiler->ruling->drain(sum, count, output);
    else if (sum)
        memset(sum, 0, count * sizeof *sum);
}

static sot_status reduce_piece(const sot_geometry *geometry, const double *rows, size_t first,
                               size_t count, size_t rules_count)
{
    /* In multiply-adds, beside those of the score itself. */
    enum { WORK_PER_PAIR = 16, WORK_PER_ROW = 500 };
    const sot_tiler *tiler = &geometry->tiler;
    const double work =
        (double)count *
        (WORK_PER_ROW + (double)tiler->columns.count * (double)(tiler->spec.dim + WORK_PER_PAIR));
    const int threads = work < PARALLEL_WORK ? 1 : tiler->spec.threads;
    size_t tasks = geometry->pruner ? sot_pruner_reduce(geometry->pruner, rows, first, count,
                                                        rules_count, threads)
                                    : 0;
    if (tasks == 0)
        tasks = reduce_all_pairs(geometry, rows, first, count, rules_count, threads);
    SOT_TRY(sot_halt_status());

    for (size_t slot = 0; slot < rules_count; slot++) {
        sot_row_totals *totals = tiler->rules[slot].reduction->totals;
        for (size_t task = 0; totals && task < tasks; task++) {
            totals->transform += tiler->task_totals[task][slot].transform;
            totals->net_cost += tiler->task_totals[task][slot].net_cost;
        }
        gather(tiler, slot, false, tiler->rules[slot].reduction->mass);
        gather(tiler, slot, true, tiler->rules[slot].reduction->mass_squared);
    }
    bool out_of_range = false;
    for (int number = 0; number < tiler->spec.threads; number++) {
        sot_worker *worker = &tiler->workers[number];
        out_of_range |= worker->out_of_range;
        worker->out_of_range = worker->has_totals = false;
    }
    if (out_of_range && tiler->spec.cost.kind == SOT_COST_CALLBACK)
        return SOT_FAIL(SOT_ERROR_NUMERIC, "the cost function returned NaN or minus infinity");
    if (out_of_range)
        return SOT_FAIL(SOT_ERROR_NUMERIC, "a point lies so far out that its costs overflow%s",
                        sot_is_single(tiler) ? "; try ⟦precision=double⟧" : "");
    return SOT_OK;
}

static sot_status set_rules(sot_tiler *tiler, const sot_reduction *reductions,
                            size_t reductions_count)
{
    assert(tiler->scoring && reductions_count <= SOT_MOST_REDUCTIONS);
    if (!(tiler->unit > DBL_MIN && tiler->unit < DBL_MAX))
        return SOT_FAIL(SOT_ERROR_NUMERIC,
                        "points of size %g have costs outside double precision; rescale them",
                        tiler->length);
    for (size_t slot = 0; slot < reductions_count; slot++) {
        const sot_reduction *reduction = &reductions[slot];
        assert(reduction->temperature >= 0);
        sot_tiler_set_rule(tiler, slot, reduction);

        if (reduction->totals)
            *reduction->totals = (sot_row_totals){0};
        if (reduction->mass)
            memset(reduction->mass, 0, tiler->columns.count * sizeof(double));
        if (reduction->mass_squared)
            memset(reduction->mass_squared, 0, tiler->columns.count * sizeof(double));
    }
    return SOT_OK;
}

sot_status sot_geometry_reduce(sot_geometry *geometry, const double *rows, size_t count,
                               const sot_reduction *reductions, size_t reductions_count)
{
    sot_tiler *tiler = &geometry->tiler;
    SOT_TRY(set_rules(tiler, reductions, reductions_count));
    for (size_t first = 0; first < count; first += tiler->spec.rows)
        SOT_TRY(reduce_piece(geometry, rows, first, sot_min_size(tiler->spec.rows, count - first),
                             reductions_count));
    return SOT_OK;
}

bool sot_geometry_recombines(const sot_geometry *geometry)
{
    return geometry->shortlister && geometry->tiler.spec.cost.kind == SOT_COST_SQEUCLIDEAN &&
           sot_is_single(&geometry->tiler);
}

sot_status sot_geometry_begin_recombinations(sot_geometry *geometry,
                                             const sot_reduction *reductions,
                                             size_t reductions_count, sot_recombiner **recombiner)
{
    assert(sot_geometry_recombines(geometry));
    SOT_TRY(set_rules(&geometry->tiler, reductions, reductions_count));
    if (!geometry->recombiner)
        geometry->recombiner = sot_recombiner_create(geometry->pool, &geometry->tiler);
    SOT_TRY(sot_pool_status(geometry->pool));
    *recombiner = geometry->recombiner;
    sot_recombiner_begin(*recombiner, sot_shortlister_points(geometry->shortlister),
                         reductions_count);
    return SOT_OK;
}
