/* What a geometry is asked to hold, and to compute. */
#ifndef SOT_GEOMETRY_TILE_REDUCTION_H
#define SOT_GEOMETRY_TILE_REDUCTION_H

#include "lib/core/problem.h"
#include "lib/kernels/leaders.h"

typedef struct sot_geometry_spec {
    sot_ground_cost cost;
    size_t dim;
    size_t columns; /* the most it will hold */
    size_t rows;    /* the most that are reduced together; longer calls are cut into such pieces */
    int threads;
} sot_geometry_spec;

/* Sums over the rows, unweighted. Threads share no memory for them, as they do for each row's. */
typedef struct sot_row_totals {
    double transform, net_cost;
} sot_row_totals;

/* Each row x is spread over the columns with probabilities p_j(x) that minimise
 *     sum_j p_j (c(x, y_j) - potential_j) + temperature * R(p | weights),
 * where R is the Kullback-Leibler divergence, or sum_j p_j^2 / (2 weights_j) for SOT_REG_CHI2.
 * At temperature 0 the best column takes all. Columns of weight 0 take nothing.
 * Every output is optional. */
typedef struct sot_reduction {
    const double *potential, *weights;
    double temperature;
    sot_reg reg;
    const double *row_weights; /* in [0, 1]; they scale p in the column outputs. NULL for 1 */
    /* Entropy above temperature 0, if set: the weight of a row with the transform t is multiplied
     * by exp(row_inverse_penalty (row_level - t)), and may then start at any size, as it is cut off
     * at 1. */
    double row_inverse_penalty, row_level;
    const double *uniforms; /* if set, `choice` is a draw from p instead of its mode */
    /* Entropy: columns that trail by this many temperatures may be left out. 0 leaves out only
     * what rounding would lose. */
    double reach;

    /* One a row. A row that can reach no column has transform INFINITY and sends nothing. */
    double *transform; /* the minimum: the c-transform of the potential */
    double *net_cost;  /* sum_j p_j (c - potential_j) */
    double *mean;      /* sum_j p_j y_j, dim numbers */
    size_t *choice;

    sot_row_totals *totals;

    /* One a column, summed over the rows to about 1e-12 a row. */
    double *mass;         /* p_j */
    double *mass_squared; /* p_j^2 */

    /* In place of all those outputs, at temperature 0 and in double precision: for each row, a few
     * columns of low net cost, among them the best, and a bar under the net cost of the rest. Where
     * pruning applies, that rest is only the columns that come within rounding of the best. Net
     * costs within `blur` count as tied, and are picked among by a hash of the row and `salt`. */
    sot_leaders *leaders;
    double blur;
    uint32_t salt;
} sot_reduction;

#endif
