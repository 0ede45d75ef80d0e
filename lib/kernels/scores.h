/* Tiles of scores: minus the part of the cost that depends on both the row and the column.
 * A void pointer here is an array in the kernels' own precision. */
#ifndef SOT_KERNELS_SCORES_H
#define SOT_KERNELS_SCORES_H

#include "lib/kernels/isa.h"

/* Rows are scored in groups of this many; buffers are padded to whole groups. */
enum { SOT_ROW_GROUP = 6 };

typedef enum sot_score_form {
    SOT_SCORE_DOT,       /* x . y */
    SOT_SCORE_EUCLIDEAN, /* -|x - y| */
    SOT_SCORE_L1,
    SOT_SCORE_POWER /* -|x - y|^power */
} sot_score_form;

typedef struct sot_score_tile {
    sot_score_form form;
    double power;
    size_t dim;
    size_t rows, columns;
    const void *row_points; /* one after another */
    /* Coordinate k of column j is item (j / width * dim + k) * width + j % width. */
    const void *panels;
    void *scores; /* written up to whole vectors */
    size_t stride;
} sot_score_tile;

struct sot_score_kernels {
    size_t real_size, lanes, panel_width;
    /* packed = (factor * point - centre) * scale. Returns |factor * point - pivot|^2. */
    double (*pack_row)(const double *point, size_t dim, double factor, const double *centre,
                       double scale, const double *pivot, void *packed);
    void (*score)(const sot_score_tile *tile);
    /* costs = max(row_term + column_terms - unit * scores, 0) */
    void (*to_costs)(const void *scores, size_t count, double unit, double row_term,
                     const double *column_terms, double *costs);
};
SOT_DECLARE_KERNELS(sot_score_kernels)

#endif
