/* A fair sample of bounded size from all the points of both sides, the same in every process of a
 * team. Maps are averages over it. */
#ifndef SOT_CONTINUOUS_RESERVOIR_H
#define SOT_CONTINUOUS_RESERVOIR_H

#include "lib/solvers/continuous/common.h"

typedef struct sot_reservoir {
    size_t dim, capacity;
    uint64_t seed, seen;
    double *points[2];
    size_t numbers[2]; /* held of each side: dim a point */
    double *exchange;  /* for a team */
} sot_reservoir;

void sot_reservoir_init(sot_reservoir *self, sot_pool *pool, const sot_problem *problem,
                        size_t largest_batch);

static inline size_t sot_reservoir_count(const sot_reservoir *self)
{
    return self->numbers[SOT_SOURCE] / self->dim;
}

/* With a team, each process brings its share of the batch. */
sot_status sot_reservoir_offer(sot_reservoir *self, const sot_batch *batch, const sot_team *team);

void sot_reservoir_describe(sot_reservoir *self, const sot_state_visitor *visitor);
sot_status sot_reservoir_restored(const sot_reservoir *self);

#endif
