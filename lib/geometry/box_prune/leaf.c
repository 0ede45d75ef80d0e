#include "lib/geometry/box_prune/leaf.h"

#include <math.h>

/* Compiled again for the usual dimensions, as these loops are most of a leaf's time. */
#define SPECIALISED static inline __attribute__((always_inline))

/* Without a division: the width is a power of two. */
SPECIALISED size_t panel_start(size_t width, size_t dim, size_t j)
{
    return (j & ~(width - 1)) * dim + (j & (width - 1));
}

SPECIALISED void pack_columns(const sot_tiler *tiler, const sot_leaf *leaf, sot_leaf_space space,
                              double offset, size_t dim, bool single)
{
    const size_t width = tiler->scoring->panel_width;
    const size_t count = leaf->list->count;
    const int32_t *columns = leaf->list->columns;
    const double *potential = leaf->rule->reduction->potential;
    const double *weights = leaf->rule->reduction->weights;
    const bool hard = leaf->rule->reduction->temperature == 0;
    const double per_unit = 1 / tiler->unit;
    const double *records = leaf->records;
    double centre[SOT_BOX_DIM];
    double reference[SOT_BOX_DIM];
    for (size_t k = 0; k < dim; k++) {
        centre[k] = leaf->centre[k];
        reference[k] = records[(size_t)leaf->reference * (dim + 1) + k];
    }
    for (size_t j = 0; j < count; j++) {
        const size_t column = (size_t)columns[j];
        const double *record = records + column * (dim + 1);
        const size_t start = panel_start(width, dim, j);
        double bias = (potential[column] - record[dim] - offset) * per_unit;
#pragma GCC unroll 4
        for (size_t k = 0; k < dim; k++) {
            const double apart = record[k] - reference[k];
            bias += apart * centre[k];
            sot_set_real(space.panels, single, start + k * width, apart);
        }
        sot_set_real(space.bias, single, j, bias);
        if (!hard)
            sot_set_real(space.weights, single, j, sot_kernel_weight(single, weights[column]));
    }
    for (size_t j = count; j & (tiler->scoring->lanes - 1); j++)
        for (size_t k = 0; k < dim; k++)
            sot_set_real(space.panels, single, panel_start(width, dim, j) + k * width, 0);
}

/* The reference column's score moves into the row terms. */
SPECIALISED void pack_rows(const sot_tiler *tiler, sot_worker *worker, const sot_leaf *leaf,
                           size_t first, size_t count, size_t dim, bool single)
{
    const double per_length = 1 / tiler->length;
    double row_centre[SOT_BOX_DIM];
    double column_centre[SOT_BOX_DIM];
    double centre[SOT_BOX_DIM];
    double reference[SOT_BOX_DIM];
    for (size_t k = 0; k < dim; k++) {
        row_centre[k] = tiler->row_centre[k];
        column_centre[k] = tiler->column_centre[k];
        centre[k] = leaf->centre[k];
        reference[k] = tiler->unit * leaf->records[(size_t)leaf->reference * (dim + 1) + k];
    }
    void *packed = worker->row_points;
    for (size_t i = 0; i < count; i++) {
        const size_t number = leaf->first_row + leaf->numbers[first + i];
        const double *point = leaf->rows + number * dim;
        double term = 0;
#pragma GCC unroll 4
        for (size_t k = 0; k < dim; k++) {
            const double x = (point[k] - row_centre[k]) * per_length;
            const double apart = point[k] - column_centre[k];
            term += apart * apart - x * reference[k];
            sot_set_real(packed, single, i * dim + k, x - centre[k]);
        }
        worker->row_numbers[i] = number;
        worker->row_terms[i] = term;
    }
}

SPECIALISED void reduce_leaf(const sot_tiler *tiler, sot_worker *worker,
                             const sot_leaf_space *space, const sot_leaf *leaf, size_t dim,
                             bool single)
{
    sot_column_rule rule = *leaf->rule;
    rule.bias = space->bias;
    rule.weights = space->weights;
    rule.offset = rule.reduction->potential[leaf->reference] - tiler->column_terms[leaf->reference];
    /* The rows lie scattered in a batch that may be far larger than the cache. */
    for (size_t i = 0; i < sot_min_size(leaf->count, SOT_TILE_ROWS); i++)
        __builtin_prefetch(leaf->rows + (leaf->first_row + leaf->numbers[i]) * dim);
    pack_columns(tiler, leaf, *space, rule.offset, dim, single);
    sot_pad_rule(tiler, &rule, leaf->list->count);
    const sot_column_set columns = {leaf->list->count, leaf->list->columns, space->panels};
    for (size_t first = 0; first < leaf->count; first += SOT_TILE_ROWS) {
        const size_t count = sot_min_size(SOT_TILE_ROWS, leaf->count - first);
        pack_rows(tiler, worker, leaf, first, count, dim, single);
        sot_reduce_tile(tiler, worker, &columns, &rule, 1, leaf->rows, count, NULL);
    }
}

void sot_reduce_leaf(const sot_tiler *tiler, sot_worker *worker, const sot_leaf_space *space,
                     const sot_leaf *leaf)
{
    const size_t dim = sot_min_size(tiler->spec.dim, SOT_BOX_DIM);
    const bool single = sot_is_single(tiler);
    if (single && dim == 2)
        reduce_leaf(tiler, worker, space, leaf, 2, true);
    else if (single && dim == 3)
        reduce_leaf(tiler, worker, space, leaf, 3, true);
    else if (dim == 2)
        reduce_leaf(tiler, worker, space, leaf, 2, false);
    else if (dim == 3)
        reduce_leaf(tiler, worker, space, leaf, 3, false);
    else
        reduce_leaf(tiler, worker, space, leaf, dim, single);
}
