#include "lib/solvers/continuous/whitening.h"

#include "lib/core/blas.h"
#include "lib/geometry/cost/cost.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

void sot_whitening_init(sot_whitening *whitening, sot_pool *pool, size_t dim)
{
    *whitening = (sot_whitening){.dim = dim, .rotated = dim <= SOT_MOST_ROTATED_DIM};
    whitening->coupling = SOT_NEW(pool, double, dim);
    for (int side = 0; side < 2; side++) {
        whitening->sides[side].centre = SOT_NEW(pool, double, dim);
        whitening->sides[side].axes = SOT_NEW(pool, double, whitening->rotated ? dim *dim : dim);
        whitening->sides[side].lengths = SOT_NEW(pool, double, dim);
    }
}

/* Sets the centre, and the lengths to the standard deviations. Returns the largest. */
static double measure_side(struct sot_whitening_side *side, size_t dim, const double *points,
                           size_t count)
{
    sot_cloud_centre(&(sot_cloud){.count = count, .points = points}, dim, side->centre);
    memset(side->lengths, 0, dim * sizeof(double));
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < dim; k++) {
            const double apart = points[i * dim + k] - side->centre[k];
            side->lengths[k] += apart * apart / (double)count;
        }
    for (size_t k = 0; k < dim; k++)
        side->lengths[k] = sqrt(side->lengths[k]);
    return side->lengths[cblas_idamax((int)dim, side->lengths, 1)];
}

/* The lower Cholesky factor of the covariance. The ridge lets flat measures through. */
static bool factor_covariance(const struct sot_whitening_side *side, size_t dim,
                              const double *points, size_t count, double *factor)
{
    double scaled[SOT_MOST_ROTATED_DIM];
    for (size_t i = 0; i < count; i++) {
        for (size_t k = 0; k < dim; k++)
            scaled[k] = (points[i * dim + k] - side->centre[k]) / side->lengths[k];
        for (size_t k = 1; k < dim; k++)
#pragma omp simd
            for (size_t l = 0; l < k; l++)
                factor[k * dim + l] += scaled[k] * scaled[l];
    }
    for (size_t k = 0; k < dim; k++) {
        for (size_t l = 0; l < k; l++)
            factor[k * dim + l] /= (double)count;
        factor[k * dim + k] = 1 + 1e-10;
    }
    if (LAPACKE_dpotrf(LAPACK_ROW_MAJOR, 'L', (int)dim, factor, (int)dim) != 0)
        return false;
    for (size_t k = 0; k < dim; k++)
        cblas_dscal((int)dim, side->lengths[k], factor + k * dim, 1);
    return true;
}

/* With covariances F F' and G G', and F' G = U S V', the axes are U' / F and V' / G. */
static bool rotate(sot_whitening *whitening, const sot_batch *pilot, double *scratch)
{
    const size_t dim = whitening->dim;
    const int n = (int)dim;
    double *factors[2] = {scratch, scratch + dim * dim};
    double *product = scratch + 2 * dim * dim;
    double *left = scratch + 3 * dim * dim;
    for (int side = 0; side < 2; side++)
        if (!factor_covariance(&whitening->sides[side], dim, pilot->points[side],
                               pilot->counts[side], factors[side]))
            return false;
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, n, n, n, 1, factors[SOT_SOURCE], n,
                factors[SOT_TARGET], n, 0, product, n);
    double unused[SOT_MOST_ROTATED_DIM];
    if (LAPACKE_dgesvd(LAPACK_ROW_MAJOR, 'A', 'A', n, n, product, n, whitening->coupling, left, n,
                       whitening->sides[SOT_TARGET].axes, n, unused) != 0)
        return false;
    for (size_t k = 0; k < dim; k++)
        cblas_dcopy(n, left + k, n, whitening->sides[SOT_SOURCE].axes + k * dim, 1);

    for (int side = 0; side < 2; side++) {
        double *axes = whitening->sides[side].axes;
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, n, n, n, 1, axes, n, factors[side], n,
                    0, product, n);
        for (size_t k = 0; k < dim; k++)
            whitening->sides[side].lengths[k] = sot_norm(product + k * dim, dim);
        cblas_dtrsm(CblasRowMajor, CblasRight, CblasLower, CblasNoTrans, CblasNonUnit, n, n, 1,
                    factors[side], n, axes, n);
    }
    return true;
}

static sot_status fit_rotation(sot_whitening *whitening, const sot_batch *pilot)
{
    SOT_SCOPED_POOL(pool);
    double *scratch = SOT_NEW(&pool, double, 4 * whitening->dim * whitening->dim);
    SOT_TRY(sot_pool_status(&pool));
    sot_blas_enter();
    const bool rotated = rotate(whitening, pilot, scratch);
    sot_blas_leave();
    return rotated ? SOT_OK
                   : SOT_FAIL(SOT_ERROR_NUMERIC, "the samples' covariances could not be factored");
}

sot_status sot_whitening_fit(sot_whitening *whitening, const sot_batch *pilot)
{
    const size_t dim = whitening->dim;
    double longest = 0;
    for (int side = 0; side < 2; side++) {
        const double length =
            measure_side(&whitening->sides[side], dim, pilot->points[side], pilot->counts[side]);
        if (!(length < 1e150))
            return SOT_FAIL(SOT_ERROR_NUMERIC,
                            "the variance of the %s overflows double precision; rescale the points",
                            sot_side_name((sot_side)side));
        longest = fmax(longest, length);
    }
    /* A coordinate that never varies still needs a scale. */
    const double shortest = fmax(1e-12 * longest, 1e-150);
    for (int side = 0; side < 2; side++)
        for (size_t k = 0; k < dim; k++)
            whitening->sides[side].lengths[k] = fmax(whitening->sides[side].lengths[k], shortest);
    if (whitening->rotated)
        return fit_rotation(whitening, pilot);
    for (size_t k = 0; k < dim; k++) {
        whitening->coupling[k] = whitening->sides[0].lengths[k] * whitening->sides[1].lengths[k];
        for (int side = 0; side < 2; side++)
            whitening->sides[side].axes[k] = 1 / whitening->sides[side].lengths[k];
    }
    return SOT_OK;
}

void sot_whitening_tie(sot_whitening *whitening)
{
    const size_t dim = whitening->dim;
    memcpy(whitening->sides[SOT_TARGET].axes, whitening->sides[SOT_SOURCE].axes,
           (whitening->rotated ? dim * dim : dim) * sizeof(double));
}

void sot_whitening_describe(sot_whitening *whitening, const sot_state_visitor *visitor)
{
    const size_t dim = whitening->dim;
    sot_state_array(visitor, "coupling", SOT_FIELD_FLOAT64, whitening->coupling, dim);
    for (int side = 0; side < 2; side++) {
        const sot_state_visitor *group = SOT_STATE_GROUP(visitor, sot_side_name((sot_side)side));
        sot_state_array(group, "centre", SOT_FIELD_FLOAT64, whitening->sides[side].centre, dim);
        sot_state_array(group, "axes", SOT_FIELD_FLOAT64, whitening->sides[side].axes,
                        whitening->rotated ? dim * dim : dim);
        sot_state_array(group, "lengths", SOT_FIELD_FLOAT64, whitening->sides[side].lengths, dim);
    }
}

double sot_whitening_centre(const sot_whitening *whitening, sot_side side, const double *point,
                            double *centred, size_t stride)
{
    const double *centre = whitening->sides[side].centre;
    const double *other_centre = whitening->sides[!side].centre;
    double term = 0;
    for (size_t k = 0; k < whitening->dim; k++) {
        const double gap = centre[k] - other_centre[k];
        const double apart = centred[k * stride] = point[k] - centre[k];
        term += apart * (apart + 2 * gap) + gap * gap / 2;
    }
    return term;
}

double sot_whitening_place(const sot_whitening *whitening, sot_side side, const double *point,
                           double *coordinates)
{
    const size_t dim = whitening->dim;
    const double *axes = whitening->sides[side].axes;
    double buffer[SOT_MOST_ROTATED_DIM];
    double *centred = whitening->rotated ? buffer : coordinates;
    const double term = sot_whitening_centre(whitening, side, point, centred, 1);
    for (size_t k = 0; k < dim; k++)
        coordinates[k] = sot_limit_coordinate(
            whitening->rotated ? sot_dot(axes + k * dim, centred, dim) : axes[k] * centred[k]);
    return term;
}

void sot_whitening_gaussian_plan(const sot_whitening *whitening, double strength,
                                 double temperature, sot_gaussian_plan *plan)
{
    double mean = 0;
    double variance = 0;
    for (size_t k = 0; k < whitening->dim; k++) {
        const double coupling = strength * whitening->coupling[k];
        const double ratio = sot_clamp(temperature / (2 * coupling), 1e-300, 1e150);
        const double correlation = 2 / (ratio + sqrt(ratio * ratio + 4));
        const double square = correlation * correlation;
        plan->correlations[k] = correlation;
        plan->curvatures[k] = coupling * correlation;
        /* 1 - square equals correlation * ratio; each form is accurate on its own side of 1. */
        mean -= (ratio > 1 ? log1p(-square) : log(correlation * ratio)) / 2;
        variance += square;
    }
    plan->temperature = temperature;
    plan->constant = temperature * mean / 2;
    plan->log_density_mean = mean;
    plan->log_density_deviation = sqrt(variance);
}
