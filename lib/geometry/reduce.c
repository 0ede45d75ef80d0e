/* Spreading a reduction over threads, and gathering their sums. */
#include "lib/geometry/internal.h"
#include "lib/geometry/pruner.h"
#include "lib/geometry/screen.h"

#include <math.h>
#include <omp.h>
#include <stdatomic.h>
#include <string.h>

/* Multiply-adds below which waking a second thread costs more than it gains. */
static const double PARALLEL_WORK = 1e6;

double sot_reach_of(const sot_geometry *geometry, const sot_reduction *reduction,
                    sot_bias_range range)
{
    const double temperature = reduction->temperature / geometry->unit;
    if (temperature == 0)
        return 0;
    if (reduction->reg == SOT_REG_CHI2)
        return temperature / range.lightest;
    const double beyond_rounding = sot_is_single(geometry) ? 19 : 39;
    return temperature * ((reduction->reach > 0 ? reduction->reach : beyond_rounding) +
                          log(range.heaviest / range.lightest));
}

static void fill_rule(const sot_geometry *geometry, sot_column_rule *rule)
{
    const sot_bias_range range = geometry->ruling->fill(
        sot_source_of(geometry, rule), rule->offset, 1 / geometry->unit, rule->bias, rule->weights);
    rule->reach = sot_reach_of(geometry, rule->reduction, range);
    sot_pad_rule(geometry, rule, geometry->columns.count);
}

typedef struct tiling {
    const double *rows;
    size_t first, count;
    size_t groups, tiles;
    size_t rules_count;
    atomic_size_t next;
} tiling;

static void take_tiles(const sot_geometry *geometry, sot_worker *worker, tiling *work)
{
    const uint64_t mode = sot_flush_denormals();
    for (size_t tile = work->next++; tile < work->tiles; tile = work->next++) {
        const size_t start = tile * work->groups / work->tiles * SOT_ROW_GROUP;
        const size_t end =
            sot_min_size((tile + 1) * work->groups / work->tiles * SOT_ROW_GROUP, work->count);
        for (size_t i = start; i < end; i++)
            worker->row_numbers[i - start] = work->first + i;
        sot_pack_rows(geometry, worker, work->rows, end - start);
        sot_reduce_tile(geometry, worker, &geometry->columns, geometry->rules, work->rules_count,
                        work->rows, end - start);
        sot_finish_task(geometry, worker, tile);
    }
    sot_restore_denormals(mode);
}

/* Returns the number of tasks. */
static size_t reduce_all_pairs(sot_geometry *geometry, const double *rows, size_t first,
                               size_t count, size_t rules_count, int threads)
{
    for (size_t slot = 0; slot < rules_count; slot++)
        fill_rule(geometry, &geometry->rules[slot]);
    sot_screen_choose(geometry, rows, first, count, rules_count);
    /* Tiles of nearly equal size, in a number that two or four threads can share evenly. */
    const size_t groups = sot_ceil_div(count, SOT_ROW_GROUP);
    const size_t tiles = sot_min_size(sot_round_up(sot_ceil_div(count, SOT_TILE_ROWS), 4), groups);
    tiling work = {rows, first, count, groups, tiles, rules_count, 0};
    /* Even a team of one costs OpenMP an allocation, which tiny batches would feel. */
    if (threads == 1) {
        take_tiles(geometry, geometry->workers, &work);
    } else {
#pragma omp parallel num_threads(threads)
        take_tiles(geometry, &geometry->workers[omp_get_thread_num()], &work);
    }
    return tiles;
}

/* Sums whole numbers across workers before converting, so that the thread count cannot matter. */
static void gather(const sot_geometry *geometry, size_t slot, bool squares, double *output)
{
    if (!output && squares)
        return;
    const size_t count = geometry->columns.count;
    int64_t *sum = NULL;
    for (int number = 0; number < geometry->spec.threads; number++) {
        const sot_worker *worker = &geometry->workers[number];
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
        geometry->ruling->drain(sum, count, output);
    else if (sum)
        memset(sum, 0, count * sizeof *sum);
}

static sot_status reduce_piece(sot_geometry *geometry, const double *rows, size_t first,
                               size_t count, size_t rules_count)
{
    enum { WORK_PER_PAIR = 16, WORK_PER_ROW = 500 };
    const double work =
        (double)count * (WORK_PER_ROW + (double)geometry->columns.count *
                                            (double)(geometry->spec.dim + WORK_PER_PAIR));
    const int threads = work < PARALLEL_WORK ? 1 : geometry->spec.threads;
    size_t tasks = sot_pruner_reduce(geometry, rows, first, count, rules_count, threads);
    if (tasks == 0)
        tasks = reduce_all_pairs(geometry, rows, first, count, rules_count, threads);

    for (size_t slot = 0; slot < rules_count; slot++) {
        sot_row_totals *totals = geometry->rules[slot].reduction->totals;
        for (size_t task = 0; totals && task < tasks; task++) {
            totals->transform += geometry->task_totals[task][slot].transform;
            totals->net_cost += geometry->task_totals[task][slot].net_cost;
        }
        gather(geometry, slot, false, geometry->rules[slot].reduction->mass);
        gather(geometry, slot, true, geometry->rules[slot].reduction->mass_squared);
    }
    bool out_of_range = false;
    for (int number = 0; number < geometry->spec.threads; number++) {
        sot_worker *worker = &geometry->workers[number];
        out_of_range |= worker->out_of_range;
        worker->out_of_range = worker->has_totals = false;
    }
    if (out_of_range && geometry->spec.cost.kind == SOT_COST_CALLBACK)
        return SOT_FAIL(SOT_ERROR_NUMERIC, "the cost function returned NaN or minus infinity");
    if (out_of_range)
        return SOT_FAIL(SOT_ERROR_NUMERIC, "a point lies so far out that its costs overflow%s",
                        sot_is_single(geometry) ? "; try --precision double" : "");
    return SOT_OK;
}

sot_status sot_geometry_reduce(sot_geometry *geometry, const double *rows, size_t count,
                               const sot_reduction *reductions, size_t reductions_count)
{
    if (!(geometry->unit > DBL_MIN && geometry->unit < DBL_MAX))
        return SOT_FAIL(SOT_ERROR_NUMERIC,
                        "points of size %g have costs outside double precision; rescale them",
                        geometry->length);
    for (size_t slot = 0; slot < reductions_count; slot++) {
        const sot_reduction *reduction = &reductions[slot];
        geometry->rules[slot].reduction = reduction;
        geometry->rules[slot].offset =
            geometry->ruling->mean_bias(sot_source_of(geometry, &geometry->rules[slot]));

        if (reduction->totals)
            *reduction->totals = (sot_row_totals){0};
        if (reduction->mass)
            memset(reduction->mass, 0, geometry->columns.count * sizeof(double));
        if (reduction->mass_squared)
            memset(reduction->mass_squared, 0, geometry->columns.count * sizeof(double));
    }
    for (size_t first = 0; first < count; first += geometry->spec.rows)
        SOT_TRY(reduce_piece(geometry, rows, first,
                             sot_min_size(geometry->spec.rows, count - first), reductions_count));
    return SOT_OK;
}
