#include "lib/geometry/screen.h"

#include "lib/kernels/amx.h"

#include <math.h>

enum { SHORTEST_DIM = 32, FEWEST_COLUMNS = 64 };

struct sot_screen {
    bool is_current;
    float *points, *norms;
    const struct sot_amx_kernels *amx; /* asked for at the first hard reduction */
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

void sot_screen_update(sot_geometry *geometry)
{
    struct sot_screen *screen = geometry->screen;
    if (!sot_is_screened(geometry) || screen->is_current)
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

void sot_screen_score(const sot_geometry *geometry, sot_worker *worker, size_t first, size_t count,
                      bool hard_only)
{
    const struct sot_screen *screen = geometry->screen;
    const size_t dim = geometry->spec.dim;
    const bool rough = hard_only && screen->amx;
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

void sot_screen_reduce(const sot_geometry *geometry, const sot_worker *worker, size_t first,
                       const sot_softmax_tile *tile)
{
    const size_t dim = geometry->spec.dim;
    geometry->argmax->rescored(
        tile, &(sot_rescoring){dim, (const float *)worker->row_points + first * dim,
                               geometry->screen->points, geometry->screen->norms,
                               worker->row_errors + first});
}
