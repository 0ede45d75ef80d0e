/* The rows of an entropic plan whose costs are read from a matrix.
 *
 * In single precision, rows are not exponentiated afresh: the kernel exp((v0 - c) / epsilon) is
 * kept as floats, about an anchor v0 that is saved, and is rescaled to the potential in double
 * precision. */
#ifndef SOT_DISCRETE_MATRIX_SWEEP_H
#define SOT_DISCRETE_MATRIX_SWEEP_H

#include "lib/core/state.h"
#include "lib/solvers/discrete/iterate.h"

typedef struct sot_matrix_sweeper sot_matrix_sweeper;

/* What some rows add up to. */
typedef struct sot_row_sums {
    double *cross; /* two numbers for each column: its mass and its slope */
    double indicator, transport_cost, nonzeros;
} sot_row_sums;

/* NULL if the pool has failed. */
sot_matrix_sweeper *sot_matrix_sweeper_create(const sot_pairs *pairs, bool keeps_kernel,
                                              sot_pool *pool);
void sot_matrix_sweeper_anchor(sot_matrix_sweeper *sweeper, const double *v, double epsilon);
void sot_matrix_sweeper_describe(sot_matrix_sweeper *sweeper, const sot_state_visitor *visitor);

/* Call the first once, then the second for every row, from any threads. In `cross`, all masses
 * come first, and the slopes are multiplied by epsilon. */
void sot_matrix_sweep_begin(sot_matrix_sweeper *sweeper, const sot_sweep *sweep,
                            const sot_iterate *iterate);
void sot_matrix_sweep_row(const sot_matrix_sweeper *sweeper, const sot_sweep *sweep,
                          sot_iterate *iterate, int worker, size_t row, sot_row_sums *sums);

#endif
