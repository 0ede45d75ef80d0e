/* Creating a geometry, and packing points for its kernels. */
#include "lib/geometry/cost.h"
#include "lib/geometry/internal.h"
#include "lib/geometry/pruner.h"
#include "lib/geometry/screen.h"

#include <math.h>
#include <string.h>

enum { SCORE_BUFFER_NUMBERS = 1 << 18, SHARE_BUFFER_NUMBERS = 1 << 12 };

static bool is_tabulated(const sot_geometry *geometry)
{
    const sot_cost kind = geometry->spec.cost.kind;
    return kind == SOT_COST_CALLBACK || kind == SOT_COST_MATRIX;
}

static void allocate_worker(sot_geometry *geometry, sot_worker *worker, size_t padded)
{
    sot_pool *pool = &geometry->pool;
    worker->row_points =
        SOT_NEW(pool, double, sot_product(SOT_TILE_ROWS + SOT_ROW_GROUP, geometry->spec.dim));
    worker->scores = SOT_NEW(pool, double, geometry->score_capacity);
    worker->shares = SOT_NEW(pool, double, geometry->share_capacity);
    for (size_t slot = 0; slot < SOT_MOST_REDUCTIONS; slot++)
        worker->sums[slot] =
            (sot_column_sums){SOT_NEW(pool, double, padded), SOT_NEW(pool, double, padded),
                              SOT_NEW(pool, int64_t, padded), SOT_NEW(pool, int64_t, padded)};
}

static void allocate(sot_geometry *geometry)
{
    sot_pool *pool = &geometry->pool;
    const sot_geometry_spec *spec = &geometry->spec;
    const size_t padded = sot_round_up(spec->columns, SOT_WIDEST_PANEL) + SOT_WIDEST_PANEL;
    geometry->share_capacity = sot_max_size(SOT_ROW_GROUP * padded, SHARE_BUFFER_NUMBERS);
    geometry->score_capacity = sot_max_size(
        SOT_ROW_GROUP * padded, sot_min_size(SOT_TILE_ROWS * padded, SCORE_BUFFER_NUMBERS));
    geometry->row_centre = SOT_NEW(pool, double, spec->dim);
    geometry->column_centre = SOT_NEW(pool, double, spec->dim);
    geometry->column_terms = SOT_NEW(pool, double, padded);
    if (!is_tabulated(geometry))
        geometry->panels = SOT_NEW(pool, double, sot_product(padded, spec->dim));
    for (size_t slot = 0; slot < SOT_MOST_REDUCTIONS; slot++)
        geometry->rules[slot] = (sot_column_rule){.bias = SOT_NEW(pool, double, padded),
                                                  .weights = SOT_NEW(pool, double, padded),
                                                  .slot = slot};
    geometry->task_totals = sot_pool_alloc(pool, spec->rows / SOT_TILE_ROWS + SOT_MOST_BRANCHES,
                                           sizeof *geometry->task_totals);
    geometry->screen = sot_screen_create(pool, geometry);
    /* The matrix units score 32 rows at once. */
    if (geometry->screen)
        geometry->score_capacity =
            sot_max_size(geometry->score_capacity, 5 * SOT_ROW_GROUP * padded);
    geometry->workers = SOT_NEW(pool, sot_worker, (size_t)spec->threads);
    for (int worker = 0; geometry->workers && worker < spec->threads; worker++)
        allocate_worker(geometry, &geometry->workers[worker], padded);
    geometry->pruner = sot_pruner_create(pool, spec);
}

static sot_score_form form_of(sot_cost kind)
{
    if (kind == SOT_COST_EUCLIDEAN)
        return SOT_SCORE_EUCLIDEAN;
    if (kind == SOT_COST_L1)
        return SOT_SCORE_L1;
    return kind == SOT_COST_POWER ? SOT_SCORE_POWER : SOT_SCORE_DOT;
}

sot_status sot_geometry_create(const sot_geometry_spec *spec, sot_geometry **geometry)
{
    *geometry = NULL;
    sot_isa isa = SOT_ISA_BASELINE;
    SOT_TRY(sot_isa_choose(&isa));
    if (spec->columns > INT32_MAX - SOT_WIDEST_PANEL)
        return SOT_FAIL(SOT_ERROR_INPUT, "%zu points are more than one process can hold",
                        spec->columns);
    sot_pool pool = {0};
    sot_geometry *self = SOT_NEW(&pool, sot_geometry, 1);
    if (!self)
        return sot_pool_status(&pool);
    *self = (sot_geometry){.pool = pool, .spec = *spec, .isa = isa};
    self->spec.rows = sot_min_size(sot_max_size(spec->rows, 1), SOT_MOST_ROWS);
    sot_ground_cost *cost = &self->spec.cost;
    if (cost->kind == SOT_COST_POWER && (cost->power == 1 || cost->power == 2))
        cost->kind = cost->power == 1 ? SOT_COST_EUCLIDEAN : SOT_COST_SQEUCLIDEAN;
    self->form = form_of(cost->kind);
    allocate(self);
    const sot_status status = sot_pool_status(&self->pool);
    if (status == SOT_OK)
        *geometry = self;
    else
        sot_geometry_free(self);
    return status;
}

void sot_geometry_free(sot_geometry *geometry)
{
    if (geometry)
        sot_pool_free(&geometry->pool);
}

/* The cosine cost sees a point's direction only. */
static double factor_of(const sot_geometry *geometry, const double *point)
{
    if (geometry->spec.cost.kind != SOT_COST_COSINE)
        return 1;
    const double norm = sot_norm(point, geometry->spec.dim);
    return norm > 0 ? 1 / norm : 0;
}

static void find_centres(sot_geometry *geometry, const double *row_centre)
{
    const size_t dim = geometry->spec.dim;
    const size_t count = geometry->columns.count;
    double *centre = geometry->column_centre;
    memset(centre, 0, dim * sizeof *centre);
    for (size_t j = 0; j < count; j++) {
        const double *point = geometry->points + j * dim;
        const double share = factor_of(geometry, point) / (double)count;
        for (size_t k = 0; k < dim; k++)
            centre[k] += share * point[k];
    }
    /* Only a dot product lets the two sides be moved apart. */
    const bool separate = row_centre && geometry->form == SOT_SCORE_DOT;
    const double factor = separate ? factor_of(geometry, row_centre) : 0;
    for (size_t k = 0; k < dim; k++)
        geometry->row_centre[k] = separate ? factor * row_centre[k] : centre[k];
}

static void find_scale(sot_geometry *geometry, const double *row_centre)
{
    const size_t dim = geometry->spec.dim;
    const double *centre = geometry->column_centre;
    double length = 0;
    for (size_t j = 0; j < geometry->columns.count; j++) {
        const double *point = geometry->points + j * dim;
        const double factor = factor_of(geometry, point);
        for (size_t k = 0; k < dim; k++) {
            const double apart = fabs(factor * point[k] - centre[k]);
            length = apart > length ? apart : length;
        }
    }
    const bool count_distance = length == 0 || geometry->form != SOT_SCORE_DOT;
    for (size_t k = 0; row_centre && count_distance && k < dim; k++)
        length = fmax(length, fabs(row_centre[k] - centre[k]));
    /* A power of two scales without rounding. */
    geometry->length = length > 0 ? exp2(ceil(log2(length))) : 1;

    const sot_ground_cost *cost = &geometry->spec.cost;
    const double degree = geometry->form == SOT_SCORE_DOT ? 2
                          : cost->kind == SOT_COST_POWER  ? cost->power
                                                          : 1;
    geometry->unit = (cost->kind == SOT_COST_SQEUCLIDEAN ? 2 : 1) * pow(geometry->length, degree);
}

static void pack_columns(sot_geometry *geometry)
{
    const size_t dim = geometry->spec.dim;
    const size_t width = geometry->scoring->panel_width;
    const sot_cost kind = geometry->spec.cost.kind;
    const bool single = sot_is_single(geometry);
    const double scale = 1 / geometry->length;
    for (size_t j = 0; j < sot_round_up(geometry->columns.count, width); j++) {
        const double *point = j < geometry->columns.count ? geometry->points + j * dim : NULL;
        const double factor = point ? factor_of(geometry, point) : 0;
        const size_t start = sot_panel_index(width, dim, j, 0);
        double term = 0;
        for (size_t k = 0; k < dim; k++) {
            const double y = point ? factor * point[k] - geometry->column_centre[k] : 0;
            sot_set_real(geometry->panels, single, start + k * width, y * scale);
            if (kind == SOT_COST_SQEUCLIDEAN)
                term += y * (y - 2 * (geometry->row_centre[k] - geometry->column_centre[k]));
            else if (kind == SOT_COST_COSINE)
                term -= y * geometry->row_centre[k];
        }
        geometry->column_terms[j] = term;
    }
}

void sot_geometry_set_columns(sot_geometry *geometry, const double *points, size_t count,
                              const double *row_centre, sot_precision precision)
{
    /* Costs that arrive as doubles, one at a time, gain nothing from single precision. */
    if (is_tabulated(geometry))
        precision = SOT_PRECISION_DOUBLE;
    geometry->scoring = sot_score_kernels_for(geometry->isa, precision);
    geometry->softmax = sot_softmax_kernels_for(geometry->isa, precision);
    geometry->argmax = sot_argmax_kernels_for(geometry->isa, precision);
    geometry->ruling = sot_rule_kernels_for(geometry->isa, precision);
    sot_screen_forget(geometry);
    geometry->points = points;
    geometry->columns = (sot_column_set){.count = count, .panels = geometry->panels};
    geometry->length = geometry->unit = 1;
    if (is_tabulated(geometry))
        return;
    find_centres(geometry, row_centre);
    find_scale(geometry, row_centre);
    pack_columns(geometry);
    sot_pruner_set_columns(geometry);
}

double sot_single_resolution(const sot_geometry *geometry, double cost_scale)
{
    /* Pruned boxes are recentred. A distance is rounded as a whole, however little of it varies. */
    if (geometry->pruner)
        return 1e-9 * cost_scale;
    return 1e-5 * (geometry->form == SOT_SCORE_DOT ? cost_scale : fmax(cost_scale, geometry->unit));
}

void sot_pack_rows(const sot_geometry *geometry, sot_worker *worker, const double *rows,
                   size_t count)
{
    const size_t dim = geometry->spec.dim;
    const sot_cost kind = geometry->spec.cost.kind;
    const double scale = 1 / geometry->length;
    memset(worker->row_terms, 0, count * sizeof(double));
    for (size_t i = 0; i < count && !is_tabulated(geometry); i++) {
        const double *point = rows + worker->row_numbers[i] * dim;
        const double factor = factor_of(geometry, point);
        const double square = geometry->scoring->pack_row(
            point, dim, factor, geometry->row_centre, scale, geometry->column_centre,
            (char *)worker->row_points + i * dim * geometry->scoring->real_size);
        if (!(square * scale * scale < (sot_is_single(geometry) ? 1e36 : 1e300)))
            worker->out_of_range = true;
        if (kind == SOT_COST_SQEUCLIDEAN)
            worker->row_terms[i] = square;
        else if (kind == SOT_COST_COSINE)
            worker->row_terms[i] = 1 - factor * sot_dot(point, geometry->column_centre, dim);
    }
}

size_t sot_score_stride(const sot_geometry *geometry, size_t columns)
{
    /* An odd number of vectors keeps the rows of a tile in different cache sets. */
    const size_t lanes = geometry->scoring->lanes;
    return ((columns + lanes - 1) & ~(lanes - 1)) | lanes;
}

size_t sot_score_rows(const sot_geometry *geometry, size_t columns)
{
    /* Short points: keep the scores in the first cache. Long ones: reuse each panel often. */
    enum { LONG_DIM = 16 };
    const size_t numbers = geometry->spec.dim < LONG_DIM && !geometry->spec.cost.matrix
                               ? sot_min_size(SHARE_BUFFER_NUMBERS, geometry->score_capacity)
                               : geometry->score_capacity;
    const size_t groups = numbers / sot_score_stride(geometry, columns) / SOT_ROW_GROUP;
    return sot_min_size(sot_max_size(groups, 1) * SOT_ROW_GROUP, SOT_TILE_ROWS);
}

static void score_matrix(const sot_geometry *geometry, sot_worker *worker, const double *rows,
                         const size_t *numbers, size_t count, size_t stride)
{
    enum { STRIP = 64 };
    const sot_ground_cost *cost = &geometry->spec.cost;
    const size_t row_step = cost->transposed ? 1 : cost->matrix_columns;
    const size_t column_step = cost->transposed ? cost->matrix_columns : 1;
    const size_t columns = geometry->columns.count;
    /* In strips, so that a transposed matrix is still read a cache line at a time. */
    for (size_t first = 0; first < columns; first += STRIP)
        for (size_t i = 0; i < count; i++) {
            const double *line = cost->matrix + (size_t)rows[numbers[i]] * row_step;
            double *scores = (double *)worker->scores + i * stride;
            for (size_t j = first; j < sot_min_size(first + STRIP, columns); j++)
                scores[j] = -line[(size_t)(int64_t)geometry->points[j] * column_step];
        }
}

static void score_callback(const sot_geometry *geometry, sot_worker *worker, const double *rows,
                           const size_t *numbers, size_t count, size_t stride)
{
    const size_t dim = geometry->spec.dim;
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < geometry->columns.count; j++) {
            const double cost = sot_cost_between(&geometry->spec.cost, rows + numbers[i] * dim,
                                                 geometry->points + j * dim, dim);
            worker->out_of_range |= !(cost > -INFINITY);
            ((double *)worker->scores)[i * stride + j] = -cost;
        }
}

sot_score_tile sot_tile_of(const sot_geometry *geometry, const sot_worker *worker,
                           const sot_column_set *columns, size_t first, size_t count)
{
    const size_t dim = geometry->spec.dim;
    return (sot_score_tile){
        .form = geometry->form,
        .power = geometry->spec.cost.power,
        .dim = dim,
        .rows = count,
        .columns = columns->count,
        .row_points = sot_real_at(worker->row_points, sot_is_single(geometry), first * dim),
        .panels = columns->panels,
        .scores = worker->scores,
        .stride = sot_score_stride(geometry, columns->count)};
}

void sot_score(const sot_geometry *geometry, sot_worker *worker, const sot_column_set *columns,
               const double *rows, size_t first, size_t count)
{
    const sot_score_tile tile = sot_tile_of(geometry, worker, columns, first, count);
    const size_t stride = tile.stride;
    if (!is_tabulated(geometry)) {
        geometry->scoring->score(&tile);
        return;
    }
    if (geometry->spec.cost.kind == SOT_COST_MATRIX)
        score_matrix(geometry, worker, rows, worker->row_numbers + first, count, stride);
    else
        score_callback(geometry, worker, rows, worker->row_numbers + first, count, stride);
    for (size_t i = 0; i < count; i++)
        for (size_t j = columns->count; j < stride; j++)
            ((double *)worker->scores)[i * stride + j] = 0;
}

void sot_geometry_costs(sot_geometry *geometry, int worker_number, const double *rows, size_t count,
                        double *costs)
{
    sot_worker *worker = &geometry->workers[worker_number];
    const size_t columns = geometry->columns.count;
    const size_t block = sot_score_rows(geometry, columns);
    const size_t row_bytes = sot_score_stride(geometry, columns) * geometry->scoring->real_size;
    for (size_t first = 0; first < count; first += block) {
        const size_t taken = sot_min_size(block, count - first);
        for (size_t i = 0; i < taken; i++)
            worker->row_numbers[i] = first + i;
        sot_pack_rows(geometry, worker, rows, taken);
        sot_score(geometry, worker, &geometry->columns, rows, 0, taken);
        for (size_t i = 0; i < taken; i++) {
            const void *scores = (char *)worker->scores + i * row_bytes;
            double *line = costs + (first + i) * columns;
            if (is_tabulated(geometry))
                for (size_t j = 0; j < columns; j++)
                    line[j] = -((const double *)scores)[j];
            else
                geometry->scoring->to_costs(scores, columns, geometry->unit, worker->row_terms[i],
                                            geometry->column_terms, line);
        }
    }
    worker->out_of_range = false;
}
