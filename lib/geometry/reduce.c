/* Spreading a reduction over threads, and gathering their sums. */
#include "lib/geometry/internal.h"
#include "lib/geometry/pruner.h"
#include "lib/geometry/screen.h"

#include <math.h>
#include <omp.h>
#include <string.h>

/* Multiply-adds below which waking a second thread costs more than it gains. */
static const double PARALLEL_WORK = 1e6;

static void find_offset(const sot_geometry *geometry, sot_column_rule *rule)
{
    const double *potential = rule->reduction->potential;
    const double *weights = rule->reduction->weights;
    double sum = 0;
    double mass = 0;
    for (size_t j = 0; j < geometry->columns.count; j++)
        if (weights[j] > 0 && potential[j] > -INFINITY) {
            sum += weights[j] * (potential[j] - geometry->column_terms[j]);
            mass += weights[j];
        }
    rule->offset = mass > 0 ? sum / mass : 0;
}

static void fill_rule(const sot_geometry *geometry, const sot_column_rule *rule)
{
    const double *potential = rule->reduction->potential;
    const double *weights = rule->reduction->weights;
    const bool single = sot_is_single(geometry);
    const double scale = 1 / geometry->unit;
    for (size_t j = 0; j < geometry->columns.count; j++) {
        const double bias = (potential[j] - geometry->column_terms[j] - rule->offset) * scale;
        sot_set_real(rule->bias, single, j, weights[j] > 0 ? bias : -INFINITY);
        sot_set_real(rule->weights, single, j, sot_kernel_weight(single, weights[j]));
    }
    sot_pad_rule(geometry, rule, geometry->columns.count);
}

static void reduce_all_pairs(sot_geometry *geometry, const double *rows, size_t first, size_t count,
                             size_t rules_count, int threads)
{
    for (size_t slot = 0; slot < rules_count; slot++)
        fill_rule(geometry, &geometry->rules[slot]);
    /* Tiles of nearly equal size, in a number that two or four threads can share evenly. */
    const size_t groups = sot_ceil_div(count, SOT_ROW_GROUP);
    const size_t tiles = sot_min_size(sot_round_up(sot_ceil_div(count, SOT_TILE_ROWS), 4), groups);
#pragma omp parallel num_threads(threads) if (threads > 1)
    {
        sot_worker *worker = &geometry->workers[omp_get_thread_num()];
        const uint64_t mode = sot_flush_denormals();
#pragma omp for schedule(dynamic) nowait
        for (size_t tile = 0; tile < tiles; tile++) {
            const size_t start = tile * groups / tiles * SOT_ROW_GROUP;
            const size_t end = sot_min_size((tile + 1) * groups / tiles * SOT_ROW_GROUP, count);
            for (size_t i = start; i < end; i++)
                worker->row_numbers[i - start] = first + i;
            sot_pack_rows(geometry, worker, rows, end - start);
            sot_reduce_tile(geometry, worker, &geometry->columns, geometry->rules, rules_count,
                            rows, end - start);
        }
        sot_restore_denormals(mode);
    }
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
    if (!sum)
        return;
    for (size_t j = 0; output && j < count; j++)
        output[j] += (double)sum[j] * SOT_MASS_UNIT;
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
    if (!sot_pruner_reduce(geometry, rows, first, count, rules_count, threads))
        reduce_all_pairs(geometry, rows, first, count, rules_count, threads);

    for (size_t slot = 0; slot < rules_count; slot++) {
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
        find_offset(geometry, &geometry->rules[slot]);
        if (reduction->temperature == 0)
            sot_screen_update(geometry);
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
