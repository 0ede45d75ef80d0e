/* Small things that the files of the continuous methods share. */
#ifndef SOT_CONTINUOUS_COMMON_H
#define SOT_CONTINUOUS_COMMON_H

#include "lib/core/memory.h"
#include "lib/core/solver.h"
#include "lib/geometry/cost/cost.h"

#include <stdio.h>

/* The default --tol. Sampling alone takes about a million pairs to show an error this small. */
#define SOT_CONTINUOUS_TOL 0.01

#define SOT_BAD_COST_MESSAGE "a cost is NaN, or too large for double precision"

#define SOT_NO_INDEX_MESSAGE                                                                       \
    "both sides of this job are sampled, so there is no index: ask for the mean, a draw or the "   \
    "potential"

/* Up to this dimension the points are rotated, and searched for directions that matter. Rotating
 * takes out correlations, but costs dim^2 a point. */
enum { SOT_MOST_ROTATED_DIM = 128 };

/* Unlike fmin and fmax, it compiles to two instructions, and NaN stays NaN. */
static inline double sot_clamp(double value, double least, double most)
{
    const double raised = value < least ? least : value;
    return raised > most ? most : raised;
}

/* Scales a vector to length 1, unless it is 0, and returns the length it had. */
static inline double sot_normalise(double *vector, size_t dim)
{
    const double length = sot_norm(vector, dim);
    for (size_t k = 0; length > 0 && k < dim; k++)
        vector[k] /= length;
    return length;
}

static inline bool sot_is_squared_distance(const sot_ground_cost *cost)
{
    return cost->kind == SOT_COST_SQEUCLIDEAN || (cost->kind == SOT_COST_POWER && cost->power == 2);
}

/* The points that can be paired: as many as the shorter side has. */
static inline size_t sot_batch_pairs(const sot_batch *batch)
{
    return sot_min_size(batch->counts[SOT_SOURCE], batch->counts[SOT_TARGET]);
}

/* Parts first .. last - 1 of each side of a batch that is cut into `parts`. */
static inline sot_batch sot_batch_slice(const sot_batch *batch, size_t dim, size_t first,
                                        size_t last, size_t parts)
{
    sot_batch slice = {0};
    for (int side = 0; side < 2; side++) {
        const size_t start = sot_ceil_div(batch->counts[side] * first, parts);
        slice.points[side] = batch->points[side] + start * dim;
        slice.counts[side] = sot_ceil_div(batch->counts[side] * last, parts) - start;
    }
    return slice;
}

/* Waking threads costs about as much as this many vectorised operations. */
static inline int sot_threads_for(int threads, size_t operations)
{
    return operations < (1 << 19) ? 1 : threads;
}

#endif
