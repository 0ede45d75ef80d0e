/* Hard and smoothed maxima over the rows of a tile of scores.
 * A void pointer here is an array in the kernels' own precision. */
#ifndef SOT_KERNELS_SOFTMAX_H
#define SOT_KERNELS_SOFTMAX_H

#include "lib/kernels/isa.h"

/* Sums of shares are kept as whole multiples of this, so that their order does not matter. */
#define SOT_MASS_UNIT 0x1p-40

/* With z = scores + bias, and p = shares / total: */
typedef struct sot_row_summary {
    double best;      /* max z; -inf if the row reaches no column, and then total is 0 */
    double total;     /* of the shares */
    double shortfall; /* sum_j p_j (best - z_j) */
    double squares;   /* chi2 only: sum_j p_j^2 / weights_j */
    size_t index;     /* hard only: the first column that attains `best` */
} sot_row_summary;

/* Arrays are padded to whole vectors, with a bias of -inf and a weight of 0. */
typedef struct sot_softmax_tile {
    size_t rows, columns, stride;
    const void *scores, *bias, *weights;
    double temperature;
    void *shares; /* laid out like the scores */
    sot_row_summary *summaries;
} sot_softmax_tile;

struct sot_softmax_kernels {
    void (*hard)(const sot_softmax_tile *tile);
    /* shares = weights * exp((z - best) / temperature) */
    void (*entropy)(const sot_softmax_tile *tile);
    /* shares = weights * max(z - level, 0) / temperature, at the level where they sum to 1 */
    void (*chi2)(const sot_softmax_tile *tile);
    /* Adds factors[row] * shares, and its square, to the sums of each column. */
    void (*accumulate)(const sot_softmax_tile *tile, const double *factors, void *sums,
                       void *squares);
    /* Moves sums into totals, in units of SOT_MASS_UNIT. `indices` scatters them, if set. */
    void (*flush)(void *sums, size_t count, const int32_t *indices, int64_t *totals);
};
SOT_DECLARE_KERNELS(sot_softmax_kernels)

#endif
