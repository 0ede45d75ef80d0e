/* Canonical coordinates z and w of the two sides: each is centred and white, and
 *     (x - centre) . (y - centre) = sum_k coupling_k z_k w_k.
 * Offsets, scales and correlations then cost no precision, and the Gaussian fit of the problem
 * falls apart into one problem an axis. */
#ifndef SOT_SOLVERS_CONTINUOUS_FRAME_H
#define SOT_SOLVERS_CONTINUOUS_FRAME_H

#include "lib/solvers/continuous/common.h"

typedef struct sot_frame {
    size_t dim;
    /* In very many dimensions the axes are only scaled. Otherwise the couplings descend. */
    bool rotated;
    double *coupling;
    struct sot_frame_side {
        double *centre;
        double *axes;    /* dim x dim if rotated, else dim */
        double *lengths; /* of one unit of each axis, in the user's coordinates */
    } sides[2];
} sot_frame;

void sot_frame_init(sot_frame *frame, sot_pool *pool, size_t dim);
sot_status sot_frame_fit(sot_frame *frame, const sot_batch *pilot);
void sot_frame_describe(sot_frame *frame, const sot_state_visitor *visitor);

/* Writes the coordinates of a point, and returns its side's term in
 *     |x - y|^2 = term(x) + term(y) - 2 sum_k coupling_k z_k w_k. */
double sot_frame_place(const sot_frame *frame, sot_side side, const double *point,
                       double *coordinates);

/* Makes the target's coordinates the source's, after a fit to the same points twice. */
void sot_frame_tie(sot_frame *frame);

/* The entropic plan between the Gaussian fits, for `strength` times the squared distance (Janati
 * et al. 2020). A side's potential is its term + constant - sum_k curvature_k z_k^2. */
typedef struct sot_gaussian_plan {
    double temperature;
    double *correlations, *curvatures;
    double constant;
    double log_density_mean, log_density_deviation; /* under the plan */
} sot_gaussian_plan;

void sot_frame_gaussian_plan(const sot_frame *frame, double strength, double temperature,
                             sot_gaussian_plan *plan);

#endif
