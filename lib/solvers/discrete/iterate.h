/* A pair of potentials with what a sweep has measured of them, and the terms of such a sweep. */
#ifndef SOT_DISCRETE_ITERATE_H
#define SOT_DISCRETE_ITERATE_H

#include "lib/regularisers/regulariser.h"
#include "lib/regularisers/unbalanced.h"
#include "lib/solvers/discrete/pairs.h"

/* Arrays are by side. Each pair of them is one allocation, with the source's part first. */
typedef struct sot_iterate {
    double *potential[2];
    double *mass[2], *slope[2];
    /* They follow from the potentials: the masses at which those would be optimal, and each side's
     * term of the objective. */
    double *required[2], dual[2];
    double objective;
    double objective_noise, error_noise; /* what rounding may have added */
    double error;                        /* the L1 distance from `mass` to `required` */
    double transport_cost, nonzeros;     /* only if asked for */
} sot_iterate;

typedef struct sot_sweep {
    const sot_regulariser *regulariser; /* on the way, it need not be the problem's */
    sot_side side;                      /* of its rows: the target sweeps the transposed plan */
    /* Replaces that side's potential by the transform of the other, which meets its marginal. */
    bool transforms;
    bool schur_corrects; /* the slopes get the Schur correction of a transform, without one */
    double epsilon;
    /* For entropy only; other regularisers always use candidate lists, in double precision. */
    bool listed;
    sot_precision precision;
    bool totals; /* asks for the transport cost and the nonzeros */
} sot_sweep;

/* About the least difference of costs that changes a regularised plan. */
static inline double sot_resolution(const sot_pairs *pairs, const sot_regulariser *regulariser,
                                    double epsilon)
{
    return regulariser->acts_on_masses ? epsilon / (double)pairs->sides[SOT_SOURCE].count : epsilon;
}

sot_iterate sot_iterate_create(const sot_pairs *pairs, sot_pool *pool);
/* Copies what a sweep starts from: the potentials, and the slopes, which guide its guesses. */
void sot_iterate_copy(sot_iterate *to, const sot_iterate *from, const sot_pairs *pairs);
static inline bool sot_is_relaxed(const sot_pairs *pairs, sot_side side)
{
    return pairs->problem->penalties[side].inverse_penalty > 0;
}

/* Brings the required masses and the dual terms up to date with the potentials. */
void sot_iterate_set_required(sot_iterate *iterate, const sot_pairs *pairs);
/* Turns the c-transform that a relaxed side holds into its best potential, and sets its required
 * masses and its dual term. */
void sot_iterate_relax(sot_iterate *iterate, const sot_pairs *pairs, sot_side side, double epsilon);
/* Sets the error from the masses. */
void sot_iterate_measure(sot_iterate *iterate, const sot_pairs *pairs);

#endif
