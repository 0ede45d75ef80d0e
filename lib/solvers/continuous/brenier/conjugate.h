/* The convex conjugate phi*(y) = max x.y - phi(x) for a tile of points, by L-BFGS (Nocedal 1980).
 * The answer for a point does not depend on the others. */
#ifndef SOT_CONTINUOUS_BRENIER_CONJUGATE_H
#define SOT_CONTINUOUS_BRENIER_CONJUGATE_H

#include "lib/solvers/continuous/brenier/model.h"

typedef struct sot_conjugate {
    const sot_model *model;
    float *rows; /* the state of each search, in one tile */
    sot_tape tape;
} sot_conjugate;

typedef struct sot_conjugate_request {
    const float *weights, *points;
    size_t count;
    /* A search ends once |grad phi(x) - y|^2 <= tolerance (dim + |y|^2), or after so many steps. */
    float tolerance;
    size_t most_steps;
    float *maximisers; /* a tile of guesses, which it replaces */
    /* Optional, by point. By phi's least curvature, the conjugate is at most the bound. */
    double *bounds;
} sot_conjugate_request;

void sot_conjugate_init(sot_conjugate *self, sot_pool *pool, const sot_model *model);
/* Returns how many searches ran out of steps. */
size_t sot_conjugate_solve(sot_conjugate *solver, const sot_conjugate_request *request);

#endif
