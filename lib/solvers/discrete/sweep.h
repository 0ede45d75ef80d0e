/* One pass over the plan that a pair of potentials defines: its marginals and the dual objective.
 * Results depend neither on the thread count nor on earlier passes. */
#ifndef SOT_DISCRETE_SWEEP_H
#define SOT_DISCRETE_SWEEP_H

#include "lib/core/state.h"
#include "lib/regularisers/regulariser.h"
#include "lib/solvers/discrete/pairs.h"

typedef struct sot_sweeper sot_sweeper;

/* Arrays are by side. Each pair of them is one allocation, with the source's part first. */
typedef struct sot_iterate {
    double *potential[2];
    double *mass[2], *slope[2];
    double objective;
    double objective_noise, error_noise; /* what rounding may have added */
    double error;                        /* the L1 violation of both marginals */
    double transport_cost, nonzeros;     /* only if asked for */
} sot_iterate;

typedef struct sot_sweep {
    const sot_regulariser *regulariser; /* on the way, it need not be the problem's */
    sot_side side;                      /* whose lines are visited */
    /* Replaces that side's potential by the transform of the other, which meets its marginal. */
    bool transforms;
    double epsilon;
    /* For entropy only; other regularisers always use candidate lists, in double precision. */
    bool listed;
    sot_precision precision;
    bool totals; /* asks for the transport cost and the nonzeros */

} sot_sweep;

sot_status sot_sweeper_create(sot_pairs *pairs, const sot_regulariser *regulariser,
                              bool uses_single, sot_pool *pool, sot_sweeper **sweeper);
sot_iterate sot_iterate_create(const sot_pairs *pairs, sot_pool *pool);
/* Copies what a sweep starts from: the potentials, and the slopes, which guide its guesses. */
void sot_iterate_copy(sot_iterate *to, const sot_iterate *from, const sot_pairs *pairs);
/* Sets the error from the masses. */
void sot_iterate_measure(sot_iterate *iterate, const sot_pairs *pairs);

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

/* Single lines, on the calling thread: first name the other side's potential, then ask for lines.
 * A line is valid until the next call, and its arrays have room for every place. */
void sot_sweeper_face(sot_sweeper *sweeper, sot_side side, const double *other_potential);
sot_line sot_sweeper_line(sot_sweeper *sweeper, sot_side side, size_t line, double u,
                          double epsilon);

double sot_sweeper_group_weight(const sot_sweeper *sweeper);

#endif
