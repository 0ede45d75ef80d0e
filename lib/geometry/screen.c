#include "lib/geometry/screen.h"

#include "lib/kernels/amx.h"

#include <math.h>

enum { SHORTEST_DIM = 32, FEWEST_COLUMNS = 64 };

/* A worker's room for one row's contenders. */
typedef struct narrow_row {
    int32_t *columns;
    float *scores, *weights;
} narrow_row;

struct sot_screen {
    narrow_row *narrow_rows;
    float *zeros;
    bool is_current;
    float *points, *norms;
    const struct sot_amx_kernels *amx; /* asked for when first useful */
    uint16_t *rounded_columns;
    uint16_t *rounded_rows; /* a tile for each worker */
    double column_change;   /* the most that rounding moved a column, over its norm */
};

static size_t rounded_size(size_t points, size_t dim)
{
    return sot_product(sot_round_up(points, SOT_AMX_BLOCK), sot_round_up(dim, SOT_AMX_BLOCK));
}

struct sot_screen *sot_screen_create(sot_pool *pool, const sot_geometry *geometry)
{
    const sot_geometry_spec *spec = &geometry->spec;
    if (!geometry->panels || geometry->form != SOT_SCORE_DOT || spec->dim < SHORTEST_DIM ||
        spec->columns < FEWEST_COLUMNS)
        return NULL;
    struct sot_screen *screen = SOT_NEW(pool, struct sot_screen, 1);
    if (!screen)
        return NULL;
    /* In single precision, the panels leave half of their room free. */
    const size_t padded = sot_round_up(spec->columns, SOT_WIDEST_PANEL);
    screen->points = (float *)geometry->panels + padded * spec->dim;
    screen->norms = SOT_NEW(pool, float, padded);
    screen->rounded_columns = SOT_NEW(pool, uint16_t, rounded_size(spec->columns, spec->dim));
    screen->rounded_rows =
        SOT_NEW(pool, uint16_t, (size_t)spec->threads * rounded_size(SOT_TILE_ROWS, spec->dim));
    screen->zeros = SOT_NEW(pool, float, padded);
    screen->narrow_rows = SOT_NEW(pool, narrow_row, (size_t)spec->threads);
    for (int worker = 0; screen->narrow_rows && worker < spec->threads; worker++)
        screen->narrow_rows[worker] =
            (narrow_row){SOT_NEW(pool, int32_t, padded), SOT_NEW(pool, float, padded),
                         SOT_NEW(pool, float, padded)};
    return screen;
}

static double norm_of(const float *point, size_t dim)
{
    float square = 0;
#pragma omp simd reduction(+ : square)
    for (size_t k = 0; k < dim; k++)
        square += point[k] * point[k];
    /* The floor covers squares that underflow. */
    return sqrt((double)square) + 1e-15;
}

void sot_screen_forget(sot_geometry *geometry)
{
    if (geometry->screen)
        geometry->screen->is_current = false;
}

static void catch_up(sot_geometry *geometry)
{
    struct sot_screen *screen = geometry->screen;
    if (screen->is_current)
        return;
    const size_t dim = geometry->spec.dim;
    const size_t width = geometry->scoring->panel_width;
    screen->is_current = true;
    screen->amx = sot_amx_kernels();
    screen->column_change = 0;
    for (size_t j = 0; j < geometry->columns.count; j++) {
        float *point = screen->points + j * dim;
        for (size_t k = 0; k < dim; k++)
            point[k] = ((const float *)geometry->panels)[sot_panel_index(width, dim, j, k)];
        screen->norms[j] = (float)norm_of(point, dim);
        if (screen->amx) {
            const double change = screen->amx->pack_column(point, dim, j, screen->rounded_columns);
            screen->column_change = fmax(screen->column_change, change / screen->norms[j]);
        }
    }
}

static void score_probe(const sot_geometry *geometry, const double *rows, size_t first,
                        size_t count)
{
    for (size_t i = 0; i < SOT_ROW_GROUP; i++)
        geometry->workers->row_numbers[i] = first + i * (count / SOT_ROW_GROUP);
    sot_pack_rows(geometry, geometry->workers, rows, SOT_ROW_GROUP);
    sot_score(geometry, geometry->workers, &geometry->columns, rows, 0, SOT_ROW_GROUP);
}

/* Counts, in the probe's scores, the columns within a soft rule's reach. */
static bool has_few_contenders(const sot_geometry *geometry, const sot_column_rule *rule)
{
    enum { COLUMNS_A_CONTENDER = 24 };
    const size_t columns = geometry->columns.count;
    const float *bias = rule->bias;
    size_t contenders = 0;
    for (size_t row = 0; row < SOT_ROW_GROUP; row++) {
        const float *scores =
            (const float *)geometry->workers->scores + row * sot_score_stride(geometry, columns);
        float best = -INFINITY;
#pragma omp simd reduction(max : best)
        for (size_t j = 0; j < columns; j++)
            best = scores[j] + bias[j] > best ? scores[j] + bias[j] : best;
        const float bar = (float)(best - rule->reach);
        int within = 0;
#pragma omp simd reduction(+ : within)
        for (size_t j = 0; j < columns; j++)
            within += !(scores[j] + bias[j] < bar);
        contenders += (size_t)within;
    }
    return contenders * COLUMNS_A_CONTENDER <= SOT_ROW_GROUP * columns;
}

void sot_screen_choose(sot_geometry *geometry, const double *rows, size_t first, size_t count,
                       size_t rules_count)
{
    const bool applies = geometry->screen && sot_is_single(geometry);
    bool probed = false;
    for (sot_column_rule *rule = geometry->rules; rule < geometry->rules + rules_count; rule++) {
        rule->screened = applies && rule->reduction->temperature == 0;
        /* A probe takes one group of rows, which only a larger call can afford. */
        if (applies && !rule->screened && count >= SOT_TILE_ROWS) {
            if (!probed)
                score_probe(geometry, rows, first, count);
            probed = true;
            rule->screened = has_few_contenders(geometry, rule);
        }
        if (rule->screened)
            catch_up(geometry);
    }
}

void sot_screen_score(const sot_geometry *geometry, sot_worker *worker, size_t first, size_t count,
                      bool all_screened)
{
    const struct sot_screen *screen = geometry->screen;
    const size_t dim = geometry->spec.dim;
    const bool rough = all_screened && screen->amx;
    uint16_t *rounded = screen->rounded_rows +
                        (size_t)(worker - geometry->workers) * rounded_size(SOT_TILE_ROWS, dim);
    /* Two sums of `dim` rounded terms each; then Cauchy-Schwarz on what rounding moved. */
    const double summing = (double)(dim + 8) * FLT_EPSILON;
    for (size_t i = 0; i < count; i++) {
        const float *point = (const float *)worker->row_points + (first + i) * dim;
        const double norm = norm_of(point, dim);
        double error = summing * norm;
        if (rough)
            error += 1.01 *
                     (screen->amx->pack_row(point, dim, i, rounded) + norm * screen->column_change);
        worker->row_errors[first + i] = error;
    }
    if (rough)
        screen->amx->score(rounded, count, screen->rounded_columns, geometry->columns.count, dim,
                           worker->scores, sot_score_stride(geometry, geometry->columns.count));
    else
        sot_score(geometry, worker, &geometry->columns, NULL, first, count);
}

static sot_rescoring rescoring_from(const sot_geometry *geometry, const sot_worker *worker,
                                    size_t first)
{
    const size_t dim = geometry->spec.dim;
    return (sot_rescoring){dim, (const float *)worker->row_points + first * dim,
                           geometry->screen->points, geometry->screen->norms,
                           worker->row_errors + first};
}

void sot_screen_reduce(const sot_geometry *geometry, const sot_worker *worker, size_t first,
                       const sot_softmax_tile *tile)
{
    const sot_rescoring exact = rescoring_from(geometry, worker, first);
    geometry->argmax->rescored(tile, &exact);
}

sot_column_set sot_screen_narrow(const sot_geometry *geometry, const sot_worker *worker,
                                 size_t first, const sot_column_rule *rule, size_t row,
                                 sot_softmax_tile *tile)
{
    const narrow_row *room = &geometry->screen->narrow_rows[worker - geometry->workers];
    const sot_rescoring exact = rescoring_from(geometry, worker, first);
    sot_contenders found = {.columns = room->columns, .scores = room->scores};
    geometry->argmax->contenders(tile, &exact, row, rule->reach, &found);
    for (size_t j = 0; j < found.count; j++)
        room->weights[j] = ((const float *)rule->weights)[found.columns[j]];
    sot_pad_rule(geometry, &(sot_column_rule){.bias = room->scores, .weights = room->weights},
                 found.count);
    /* The contenders' scores include their bias, and stand in its place. */
    tile->rows = 1;
    tile->columns = found.count;
    tile->scores = geometry->screen->zeros;
    tile->bias = room->scores;
    tile->weights = room->weights;
    return (sot_column_set){.count = found.count, .numbers = found.columns};
}
