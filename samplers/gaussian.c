#include "samplers/gaussian.h"

#include "formats/values.h"
#include "lib/core/blas.h"

#include <float.h>
#include <lapacke.h>
#include <math.h>

/* What a matrix rounded to single precision, or to six digits, may be off by. */
static const double rounding = 1e-5;
/* A smaller pivot of a correlation matrix may be nothing but rounding error. */
static const double sound_pivot = 1e-6;

/* Correlations, unlike covariances, can be judged whatever the coordinates' units. */
static sot_status correlate(size_t dim, const double *covariance, const double *deviations,
                            double *correlation)
{
    for (size_t i = 0; i < dim; i++) {
        for (size_t j = 0; j < i; j++) {
            const double lower = covariance[i * dim + j], upper = covariance[j * dim + i];
            const double scale = deviations[i] * deviations[j];
            if (fabs(lower - upper) > rounding * scale)
                return SOT_FAIL(SOT_ERROR_INPUT,
                                "the covariance is not symmetric: row %zu, column %zu", i + 1,
                                j + 1);
            if (fabs(lower) > (1 + rounding) * scale)
                return SOT_FAIL(SOT_ERROR_INPUT,
                                "the covariance is not positive semi-definite: row %zu, column %zu "
                                "is too large for the variances",
                                i + 1, j + 1);
            correlation[i * dim + j] = correlation[j * dim + i] = scale > 0 ? lower / scale : 0;
        }
        correlation[i * dim + i] = 1;
    }
    return SOT_OK;
}

static bool factor_definite(size_t dim, double *matrix)
{
    const lapack_int order = (lapack_int)dim;
    if (LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'L', order, matrix, order) != 0)
        return false;
    for (size_t i = 0; i < dim; i++)
        if (matrix[i * dim + i] < sound_pivot)
            return false;
    return true;
}

/* A square root from the eigenvectors, turned into a triangle so that it applies in place. */
static sot_status factor_singular(size_t dim, double *matrix, double *eigenvalues)
{
    const lapack_int order = (lapack_int)dim;
    if (LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'L', order, matrix, order, eigenvalues) != 0)
        return SOT_FAIL(SOT_ERROR_NUMERIC, "the covariance's eigenvalues could not be found");
    const double largest = eigenvalues[dim - 1];
    if (eigenvalues[0] < -rounding * largest)
        return SOT_FAIL(SOT_ERROR_INPUT, "the covariance is not positive semi-definite: it has a "
                                         "negative eigenvalue");
    const double noise = 4 * (double)dim * DBL_EPSILON * largest;
    for (size_t k = 0; k < dim; k++) {
        const double root = eigenvalues[k] > noise ? sqrt(eigenvalues[k]) : 0;
        for (size_t i = 0; i < dim; i++)
            matrix[k * dim + i] *= root;
    }
    double *reflectors = eigenvalues;
    if (LAPACKE_dgelqf(LAPACK_COL_MAJOR, order, order, matrix, order, reflectors) != 0)
        return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory while factoring the covariance");
    return SOT_OK;
}

static sot_status factor(sot_gaussian *gaussian, sot_pool *pool, size_t dim,
                         const double *covariance)
{
    double *matrix = gaussian->factor = SOT_NEW(pool, double, sot_product(dim, dim));
    double *eigenvalues = SOT_NEW(pool, double, dim);
    SOT_TRY(sot_pool_status(pool));
    SOT_TRY(correlate(dim, covariance, gaussian->deviations, matrix));
    SOT_TRY(sot_blas_check_room(1));
    sot_status status = SOT_OK;
    sot_blas_enter();
    if (!factor_definite(dim, matrix)) {
        correlate(dim, covariance, gaussian->deviations, matrix);
        status = factor_singular(dim, matrix, eigenvalues);
    }
    sot_blas_leave();
    for (size_t k = 0; k < dim; k++)
        for (size_t i = k; i < dim; i++)
            matrix[k * dim + i] *= gaussian->deviations[i];
    return status;
}

static bool is_diagonal(size_t dim, const double *matrix)
{
    for (size_t i = 0; i < dim * dim; i++)
        if (matrix[i] != 0 && i % (dim + 1) != 0)
            return false;
    return true;
}

sot_status sot_gaussian_init(sot_gaussian *gaussian, sot_pool *pool, size_t dim, const double *mean,
                             const double *covariance, size_t entries)
{
    if (sot_first_not_finite(mean, dim) < dim)
        return SOT_FAIL(SOT_ERROR_INPUT, "the mean is NaN or infinite");
    if (sot_first_not_finite(covariance, entries) < entries)
        return SOT_FAIL(SOT_ERROR_INPUT, "the covariance is NaN or infinite");
    *gaussian = (sot_gaussian){.mean = sot_pool_copy(pool, mean, dim, sizeof *mean)};
    gaussian->deviations = SOT_NEW(pool, double, dim);
    SOT_TRY(sot_pool_status(pool));
    const bool is_matrix = entries > dim;
    const size_t stride = is_matrix ? dim + 1 : entries > 1;
    for (size_t i = 0; i < dim; i++) {
        if (covariance[i * stride] < 0)
            return SOT_FAIL(SOT_ERROR_INPUT,
                            "the covariance is not positive semi-definite: the variance of "
                            "coordinate %zu is negative",
                            i + 1);
        gaussian->deviations[i] = sqrt(covariance[i * stride]);
    }
    if (!is_matrix || is_diagonal(dim, covariance))
        return SOT_OK;
    return factor(gaussian, pool, dim, covariance);
}
