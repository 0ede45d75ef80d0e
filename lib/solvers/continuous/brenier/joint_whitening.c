#include "lib/solvers/continuous/brenier/joint_whitening.h"

#include "lib/solvers/continuous/network/network.h"

#include <math.h>
#include <string.h>

void sot_joint_whitening_init(sot_joint_whitening *whitening, sot_pool *pool, size_t dim,
                              sot_isa isa)
{
    whitening->kernels = sot_dense_kernels_for(isa, SOT_PRECISION_DOUBLE);
    sot_whitening_init(&whitening->axes, pool, dim);
    whitening->deviations = SOT_NEW(pool, double, dim);
}

void sot_joint_whitening_restored(sot_joint_whitening *whitening)
{
    const size_t dim = whitening->axes.dim;
    double mean = 0;
    for (size_t k = 0; k < dim; k++)
        mean += whitening->axes.coupling[k] / (double)dim;
    for (size_t k = 0; k < dim && mean > 0; k++)
        whitening->deviations[k] = sqrt(whitening->axes.coupling[k] / mean);
    whitening->unit = 2 * mean;
}

sot_status sot_joint_whitening_fit(sot_joint_whitening *whitening, const sot_batch *pilot)
{
    const size_t dim = whitening->axes.dim;
    SOT_TRY(sot_whitening_fit(&whitening->axes, pilot));
    whitening->target_variance = sot_dot(whitening->axes.sides[SOT_TARGET].lengths,
                                         whitening->axes.sides[SOT_TARGET].lengths, dim);
    sot_joint_whitening_restored(whitening);
    return SOT_OK;
}

void sot_joint_whitening_describe(sot_joint_whitening *whitening, const sot_state_visitor *visitor)
{
    sot_whitening_describe(&whitening->axes, visitor);
    SOT_STATE_MEMBER(visitor, whitening, target_variance);
}

/* The axes, or their transpose, times the first tile of `scratch`, into the second. */
static const double *apply_axes(const sot_joint_whitening *whitening, sot_side side,
                                bool transposed, size_t count, double *scratch)
{
    const size_t dim = whitening->axes.dim;
    const double *axes = whitening->axes.sides[side].axes;
    double *product = scratch + dim * SOT_TILE;
    if (whitening->axes.rotated) {
        const sot_dense_factor left = {axes, transposed ? 1 : dim, transposed ? dim : 1};
        whitening->kernels->multiply(&(sot_dense_product){
            dim, dim, sot_padded_lanes(count), left, scratch, SOT_TILE, product, SOT_TILE, false});
        return product;
    }
    for (size_t at = 0; at < dim * SOT_TILE; at++)
        product[at] = axes[at / SOT_TILE] * scratch[at];
    return product;
}

void sot_joint_whitening_place(const sot_joint_whitening *whitening, sot_side side,
                               const double *points, size_t count, double *scratch, float *tile,
                               double *terms)
{
    const size_t dim = whitening->axes.dim;
    for (size_t p = 0; p < count; p++)
        terms[p] =
            sot_whitening_centre(&whitening->axes, side, points + p * dim, scratch + p, SOT_TILE);
    const double *white = apply_axes(whitening, side, false, count, scratch);
    for (size_t k = 0; k < dim; k++)
#pragma omp simd
        for (size_t at = k * SOT_TILE; at < k * SOT_TILE + count; at++)
            tile[at] = (float)(whitening->deviations[k] * sot_limit_coordinate(white[at]));
}

/* The inverse of one side's axes is the transpose of the other's, times the couplings. */
void sot_joint_whitening_unplace(const sot_joint_whitening *whitening, sot_side side,
                                 const float *tile, size_t count, double *scratch, double *points)
{
    const size_t dim = whitening->axes.dim;
    for (size_t at = 0; at < dim * SOT_TILE; at++)
        scratch[at] = whitening->unit / 2 * whitening->deviations[at / SOT_TILE] * (double)tile[at];
    const double *centred =
        apply_axes(whitening, side == SOT_SOURCE ? SOT_TARGET : SOT_SOURCE, true, count, scratch);
    for (size_t p = 0; p < count; p++)
        for (size_t k = 0; k < dim; k++)
            points[p * dim + k] = whitening->axes.sides[side].centre[k] + centred[k * SOT_TILE + p];
}
