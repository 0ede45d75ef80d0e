/* Column generation, from coarse to fine. A round solves the problem on a sparse graph, and then
 * prices all pairs to renew the graph, until none costs less than u + v.
 * The trust grows while mass is left unmoved, and else shrinks with the errors, so that each round
 * adds digits. */
#ifndef SOT_DISCRETE_EXACT_ROUNDS_H
#define SOT_DISCRETE_EXACT_ROUNDS_H

#include "lib/core/state.h"
#include "lib/solvers/discrete/exact/restricted.h"
#include "lib/solvers/discrete/exact/sparse_plan.h"

/* The numbers are saved. */
typedef enum sot_round_phase {
    SOT_ROUND_UNSTARTED = 0,
    SOT_ROUND_PIVOTING = 1,
    SOT_ROUND_PRICING = 2,
    SOT_ROUND_OPTIMAL = 3
} sot_round_phase;

typedef struct sot_rounds {
    const sot_pairs *pairs;
    sot_ground_cost cost;
    double unit; /* of that cost and of the potentials: 1, unless sums of costs would overflow */
    sot_levels levels;
    sot_restricted restricted;
    double *scratch;
    bool *marks;

    /* Saved, with the restricted problem. */
    uint64_t phase, level, count;
    double unmoved;     /* the mass that the last round left */
    uint64_t recentred; /* the potentials have started again from 0, to shed a large offset */
    uint64_t excused;   /* forbidden pairs hold back some mass, but no more than rounding */
} sot_rounds;

sot_status sot_rounds_open(sot_rounds *self, const sot_pairs *pairs, sot_pool *pool);

/* Prices once, or pivots for so much `work`. Fails with SOT_ERROR_INPUT once it has proved that
 * there is no plan. */
sot_status sot_rounds_step(sot_rounds *self, size_t work);

void sot_rounds_describe(sot_rounds *self, const sot_state_visitor *visitor);
sot_status sot_rounds_restored(sot_rounds *self);

/* Fills an empty plan, at any stage, with feasible masses and potentials. It leaves the course of
 * the rounds as it is. Mass that they have yet to move goes wherever there is room, unless that
 * pair is forbidden. */
sot_status sot_rounds_certify(sot_rounds *self, sot_sparse_plan *plan);

#endif
