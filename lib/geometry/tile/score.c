/* Packing rows, and scoring them against packed columns. */
#include "lib/geometry/cost/cost.h"
#include "lib/geometry/tile/tiler.h"

#include <math.h>
#include <string.h>

void sot_pack_rows(const sot_tiler *tiler, sot_worker *worker, const double *rows, size_t count)
{
    const size_t dim = tiler->spec.dim;
    const sot_cost kind = tiler->spec.cost.kind;
    const double scale = 1 / tiler->length;
    memset(worker->row_terms, 0, count * sizeof(double));
    for (size_t i = 0; i < count && !sot_is_tabulated(tiler); i++) {
        const double *point = rows + worker->row_numbers[i] * dim;
        const double factor = sot_point_factor(tiler, point);
        const double square = tiler->scoring->pack_row(
            point, dim, factor, tiler->row_centre, scale, tiler->column_centre,
            (char *)worker->row_points + i * dim * tiler->scoring->real_size);
        if (!(square * scale * scale < (sot_is_single(tiler) ? 1e36 : 1e300)))
            worker->out_of_range = true;
        if (kind == SOT_COST_SQEUCLIDEAN)
            worker->row_terms[i] = square;
        else if (kind == SOT_COST_COSINE)
            worker->row_terms[i] = 1 - factor * sot_dot(point, tiler->column_centre, dim);
    }
}

size_t sot_score_stride(const sot_tiler *tiler, size_t columns)
{
    /* An odd number of vectors keeps the rows of a tile in different cache sets. */
    const size_t lanes = tiler->scoring->lanes;
    return ((columns + lanes - 1) & ~(lanes - 1)) | lanes;
}

size_t sot_score_rows(const sot_tiler *tiler, size_t columns)
{
    /* Short points: keep the scores in the first cache. Long ones: reuse each panel often. */
    enum { LONG_DIM = 16 };
    const size_t numbers = tiler->spec.dim < LONG_DIM && !tiler->spec.cost.matrix
                               ? sot_min_size(SOT_SHARE_BUFFER_NUMBERS, tiler->score_capacity)
                               : tiler->score_capacity;
    const size_t groups = numbers / sot_score_stride(tiler, columns) / SOT_ROW_GROUP;
    return sot_min_size(sot_max_size(groups, 1) * SOT_ROW_GROUP, SOT_TILE_ROWS);
}

static void score_matrix(const sot_tiler *tiler, sot_worker *worker, const double *rows,
                         const size_t *numbers, size_t count, size_t stride)
{
    enum { STRIP = 64 }; /* wider ones loop less, until their rows leave the cache */
    const sot_ground_cost *cost = &tiler->spec.cost;
    const size_t row_step = cost->transposed ? 1 : cost->matrix_columns;
    const size_t column_step = cost->transposed ? cost->matrix_columns : 1;
    const size_t columns = tiler->columns.count;
    /* In strips, so that a transposed matrix is still read a cache line at a time. */
    for (size_t first = 0; first < columns; first += STRIP) {
        size_t offsets[STRIP];
        const size_t width = sot_min_size(STRIP, columns - first);
        for (size_t j = 0; j < width; j++)
            offsets[j] = (size_t)(int64_t)tiler->points[first + j] * column_step;
        for (size_t i = 0; i < count; i++) {
            const double *row = cost->matrix + (size_t)rows[numbers[i]] * row_step;
            double *scores = (double *)worker->scores + i * stride + first;
#pragma GCC unroll 4
            for (size_t j = 0; j < width; j++)
                scores[j] = -row[offsets[j]];
        }
    }
}

static void score_callback(const sot_tiler *tiler, sot_worker *worker, const double *rows,
                           const size_t *numbers, size_t count, size_t stride)
{
    const size_t dim = tiler->spec.dim;
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < tiler->columns.count; j++) {
            const double cost = sot_cost_between(&tiler->spec.cost, rows + numbers[i] * dim,
                                                 tiler->points + j * dim, dim);
            worker->out_of_range |= !(cost > -INFINITY);
            ((double *)worker->scores)[i * stride + j] = -cost;
        }
}

sot_score_tile sot_tile_of(const sot_tiler *tiler, const sot_worker *worker,
                           const sot_column_set *columns, size_t first, size_t count)
{
    const size_t dim = tiler->spec.dim;
    return (sot_score_tile){.form = tiler->form,
                            .power = tiler->spec.cost.power,
                            .dim = dim,
                            .rows = count,
                            .columns = columns->count,
                            .row_points =
                                sot_real_at(worker->row_points, sot_is_single(tiler), first * dim),
                            .panels = columns->panels,
                            .scores = worker->scores,
                            .stride = sot_score_stride(tiler, columns->count)};
}

void sot_score(const sot_tiler *tiler, sot_worker *worker, const sot_column_set *columns,
               const double *rows, size_t first, size_t count)
{
    const sot_score_tile tile = sot_tile_of(tiler, worker, columns, first, count);
    const size_t stride = tile.stride;
    if (!sot_is_tabulated(tiler)) {
        tiler->scoring->score(&tile);
        return;
    }
    if (tiler->spec.cost.kind == SOT_COST_MATRIX)
        score_matrix(tiler, worker, rows, worker->row_numbers + first, count, stride);
    else
        score_callback(tiler, worker, rows, worker->row_numbers + first, count, stride);
    for (size_t i = 0; i < count; i++)
        for (size_t j = columns->count; j < stride; j++)
            ((double *)worker->scores)[i * stride + j] = 0;
}

void sot_tiler_costs(sot_tiler *tiler, int worker_number, const double *rows, size_t count,
                     double *costs)
{
    sot_worker *worker = &tiler->workers[worker_number];
    const size_t columns = tiler->columns.count;
    const size_t block = sot_score_rows(tiler, columns);
    const size_t row_bytes = sot_score_stride(tiler, columns) * tiler->scoring->real_size;
    for (size_t first = 0; first < count; first += block) {
        const size_t taken = sot_min_size(block, count - first);
        for (size_t i = 0; i < taken; i++)
            worker->row_numbers[i] = first + i;
        sot_pack_rows(tiler, worker, rows, taken);
        sot_score(tiler, worker, &tiler->columns, rows, 0, taken);
        for (size_t i = 0; i < taken; i++) {
            const void *scores = (char *)worker->scores + i * row_bytes;
            double *row = costs + (first + i) * columns;
            if (sot_is_tabulated(tiler))
                for (size_t j = 0; j < columns; j++)
                    row[j] = -((const double *)scores)[j];
            else
                tiler->scoring->to_costs(scores, columns, tiler->unit, worker->row_terms[i],
                                         tiler->column_terms, row);
        }
    }
    worker->out_of_range = false;
}
