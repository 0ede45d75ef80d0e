/* What is learnt: a convex potential phi, whose gradient is the map, and a guide, which guesses the
 * inverse map. One vector holds the weights of both. */
#ifndef SOT_CONTINUOUS_BRENIER_MODEL_H
#define SOT_CONTINUOUS_BRENIER_MODEL_H

#include "lib/solvers/continuous/network/network.h"

/* Of phi, where that between the Gaussian fits is 1. Less lets the map contract more, and makes
 * the conjugate harder to find. */
#define SOT_LEAST_CURVATURE 1e-4F

enum { SOT_MOST_MATRICES = 2 * SOT_MOST_LAYERS };

typedef struct sot_model {
    size_t dim, size;
    sot_network potential, guide;
    sot_matrix matrices[SOT_MOST_MATRICES]; /* of both, the largest first */
    size_t matrices_count;
    /* By axis. Steps are as fine as its level, which is at most 1. An axis at level 0 keeps the map
     * between the Gaussian fits. phi is the network plus the sum of floor x^2 / 2. */
    float *levels, *floors;
    float *emphases; /* put squares along it in units of its level */
} sot_model;

/* `units` is 0 for the default. */
void sot_model_init(sot_model *model, sot_pool *pool, size_t dim, size_t units, sot_isa isa);
/* From the deviations along the axes, whose squares average 1. */
void sot_model_set_levels(sot_model *model, const double *deviations);

/* For a tile. The gradients are optional; without them, the tape is ready for sot_network_weigh. */
void sot_model_evaluate(const sot_model *model, const float *weights, const float *points,
                        size_t count, sot_tape *tape, float *values, float *gradients);
/* The guess is the point plus the guide's output. */
void sot_model_guess(const sot_model *model, const float *weights, const float *points,
                     size_t count, sot_tape *tape, float *guesses);

#endif
