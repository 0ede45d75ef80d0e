/* Where the points of a batch lie among all samples, and what it costs to misplace mass there. */
#ifndef SOT_CONTINUOUS_FRAME_H
#define SOT_CONTINUOUS_FRAME_H

#include "lib/solvers/continuous/common.h"

typedef struct sot_frame {
    size_t dim;
    /* Of the batch at hand: centred, with unit variance along each axis in the first samples. */
    const double *coordinates[2];
    /* The part of the cost that depends on both points is about -sum_k stiffness_k z_k w_k. */
    const double *stiffness;
    double growth; /* the power of the distance that the cost follows far out */
} sot_frame;

/* A callback can only be guessed at, by whether it resembles the squared distance nearby. */
static inline double sot_cost_growth(const sot_ground_cost *cost, bool like_squared_distance)
{
    if (cost->kind == SOT_COST_POWER)
        return cost->power;
    if (cost->kind == SOT_COST_CALLBACK)
        return like_squared_distance ? 2 : 1;
    return cost->kind == SOT_COST_COSINE ? 0 : cost->kind == SOT_COST_SQEUCLIDEAN ? 2 : 1;
}

/* Points beyond this squared distance are too few to shape a potential: about one normal point in
 * ten thousand. A larger one trusts and learns more of the tails, with more noise. */
static inline double sot_tame_square(double dim)
{
    return 16 + 2 * dim;
}

#endif
