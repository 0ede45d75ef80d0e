/* Canonical coordinates z and w of the two sides: each is centred and white, and
 *     (x - centre) . (y - centre) = sum_k coupling_k z_k w_k.
 * Offsets, scales and correlations then cost no precision, and the Gaussian fit of the problem
 * falls apart into one problem an axis. */
#ifndef SOT_CONTINUOUS_WHITENING_H
#define SOT_CONTINUOUS_WHITENING_H

#include "lib/solvers/continuous/common.h"

typedef struct sot_whitening {
    size_t dim;
    /* In very many dimensions the axes are only scaled. Otherwise the couplings descend. */
    bool rotated;
    double *coupling;
    struct sot_whitening_side {
        double *centre;
        double *axes;    /* dim x dim if rotated, else dim */
        double *lengths; /* of one unit of each axis, in the user's coordinates */
    } sides[2];
} sot_whitening;

void sot_whitening_init(sot_whitening *whitening, sot_pool *pool, size_t dim);
sot_status sot_whitening_fit(sot_whitening *whitening, const sot_batch *pilot);
void sot_whitening_describe(sot_whitening *whitening, const sot_state_visitor *visitor);

/* Writes the coordinates of a point, and returns its side's term in
 *     |x - y|^2 = term(x) + term(y) - 2 sum_k coupling_k z_k w_k. */
double sot_whitening_place(const sot_whitening *whitening, sot_side side, const double *point,
                           double *coordinates);

/* Its first half: the point less its side's centre, with `stride` between the numbers. */
double sot_whitening_centre(const sot_whitening *whitening, sot_side side, const double *point,
                            double *centred, size_t stride);

/* Keeps products of coordinates within single precision. */
static inline double sot_limit_coordinate(double coordinate)
{
    return sot_clamp(coordinate, -1e6, 1e6);
}

/* Makes the target's coordinates the source's, after a fit to the same points twice. */
void sot_whitening_tie(sot_whitening *whitening);

/* The entropic plan between the Gaussian fits, for `strength` times the squared distance (Janati
 * et al. 2020). A side's potential is its term + constant - sum_k curvature_k z_k^2. */
typedef struct sot_gaussian_plan {
    double temperature;
    double *correlations, *curvatures;
    double constant;
    double log_density_mean, log_density_deviation; /* under the plan */
} sot_gaussian_plan;

void sot_whitening_gaussian_plan(const sot_whitening *whitening, double strength,
                                 double temperature, sot_gaussian_plan *plan);

#endif
