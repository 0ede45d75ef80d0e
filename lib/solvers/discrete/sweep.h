/* One pass over the plan that a pair of potentials defines: its marginals and the dual objective.
 * Results depend neither on the thread count nor on earlier passes. */
#ifndef SOT_DISCRETE_SWEEP_H
#define SOT_DISCRETE_SWEEP_H

#include "lib/core/state.h"
#include "lib/solvers/discrete/iterate.h"

typedef struct sot_sweeper sot_sweeper;

sot_status sot_sweeper_create(sot_pairs *pairs, const sot_regulariser *regulariser,
                              bool uses_single, sot_pool *pool, sot_sweeper **sweeper);

sot_status sot_sweeper_run(sot_sweeper *sweeper, const sot_sweep *sweep, sot_iterate *iterate);

/* Says that sweeps in single precision will come near this potential. It changes their rounding. */
void sot_sweeper_anchor(sot_sweeper *sweeper, const double *v, double epsilon);
void sot_sweeper_describe(sot_sweeper *sweeper, const sot_state_visitor *visitor);

/* The mean, over a few rows, of how many entries lie within `depth` of the row's best. */
typedef struct sot_probe {
    double entries;
    /* The epsilon at which a quadratic regulariser would spread the rows so deep. */
    double epsilon;
    bool fits_lists;
} sot_probe;
sot_probe sot_sweeper_probe(sot_sweeper *sweeper, const double *v, double depth,
                            const sot_regulariser *regulariser);

/* Single rows, on the calling thread: first set the other side's potential, then ask for rows.
 * A row is valid until the next call, and its arrays have room for every column. Unless
 * `whole`, it leaves out entries that no sum would notice. */
void sot_sweeper_set_potential(sot_sweeper *sweeper, sot_side side, const double *other_potential);
sot_row sot_sweeper_row(sot_sweeper *sweeper, sot_side side, size_t row, double u, double epsilon,
                        bool whole);

/* The unregularised dual objective of v and its c-transform: no plan costs less. */
sot_status sot_sweeper_least_cost(sot_sweeper *sweeper, const double *v, double *cost);

double sot_sweeper_group_weight(const sot_sweeper *sweeper);

#endif
