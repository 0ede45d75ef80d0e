/* Hard maxima of dot products, by faster ways than a tile of exact scores. */
#ifndef SOT_KERNELS_ARGMAX_H
#define SOT_KERNELS_ARGMAX_H

#include "lib/kernels/scores.h"
#include "lib/kernels/softmax.h"

/* Each dimension up to this has its own copy of a loop that never stores its scores. */
enum { SOT_SHORT_DIM = 4 };

/* What turns approximate scores into exact maxima. The score of row i and column j must be within
 * row_errors[i] * column_norms[j] of their dot product. */
typedef struct sot_rescoring {
    size_t dim;
    const void *row_points, *column_points; /* one after another */
    const void *column_norms;
    const double *row_errors;
} sot_rescoring;

/* The columns near the best one, in order, with their exact scores plus bias. */
typedef struct sot_contenders {
    size_t count;
    int32_t *columns;
    void *scores;
} sot_contenders;

struct sot_argmax_kernels {
    /* Scores and reduces at once, up to SOT_SHORT_DIM, with a row in each lane. */
    void (*short_points)(const sot_score_tile *tile, const void *bias, sot_row_summary *summaries);
    /* Computes again only the scores that could be the best, so the result is the same however
     * they were approximated. Uses the tile's shares as scratch. */
    void (*rescored)(const sot_softmax_tile *tile, const sot_rescoring *exact);
    /* Likewise finds all columns that come within `reach` of the best in one row. */
    void (*contenders)(const sot_softmax_tile *tile, const sot_rescoring *exact, size_t row,
                       double reach, sot_contenders *found);
};
SOT_DECLARE_KERNELS(sot_argmax_kernels)

#endif
