#include "lib/solvers/continuous/brenier/chart.h"

#include "lib/solvers/continuous/network/network.h"

#include <math.h>
#include <string.h>

void sot_chart_init(sot_chart *chart, sot_pool *pool, size_t dim, sot_isa isa)
{
    chart->kernels = sot_dense_kernels_for(isa, SOT_PRECISION_DOUBLE);
    sot_whitening_init(&chart->whitening, pool, dim);
    chart->deviations = SOT_NEW(pool, double, dim);
}

void sot_chart_restored(sot_chart *chart)
{
    const size_t dim = chart->whitening.dim;
    double mean = 0;
    for (size_t k = 0; k < dim; k++)
        mean += chart->whitening.coupling[k] / (double)dim;
    for (size_t k = 0; k < dim && mean > 0; k++)
        chart->deviations[k] = sqrt(chart->whitening.coupling[k] / mean);
    chart->unit = 2 * mean;
}

sot_status sot_chart_fit(sot_chart *chart, const sot_batch *pilot)
{
    const size_t dim = chart->whitening.dim;
    SOT_TRY(sot_whitening_fit(&chart->whitening, pilot));
    chart->target_variance = sot_dot(chart->whitening.sides[SOT_TARGET].lengths,
                                     chart->whitening.sides[SOT_TARGET].lengths, dim);
    sot_chart_restored(chart);
    return SOT_OK;
}

void sot_chart_describe(sot_chart *chart, const sot_state_visitor *visitor)
{
    sot_whitening_describe(&chart->whitening, visitor);
    SOT_STATE_MEMBER(visitor, chart, target_variance);
}

/* The axes, or their transpose, times the first tile of `scratch`, into the second. */
static const double *apply_axes(const sot_chart *chart, sot_side side, bool transposed,
                                size_t count, double *scratch)
{
    const size_t dim = chart->whitening.dim;
    const double *axes = chart->whitening.sides[side].axes;
    double *product = scratch + dim * SOT_TILE;
    if (chart->whitening.rotated) {
        const sot_dense_factor left = {axes, transposed ? 1 : dim, transposed ? dim : 1};
        chart->kernels->multiply(&(sot_dense_product){dim, dim, sot_whole_lines(count), left,
                                                      scratch, SOT_TILE, product, SOT_TILE, false});
        return product;
    }
    for (size_t at = 0; at < dim * SOT_TILE; at++)
        product[at] = axes[at / SOT_TILE] * scratch[at];
    return product;
}

void sot_chart_place(const sot_chart *chart, sot_side side, const double *points, size_t count,
                     double *scratch, float *tile, double *terms)
{
    const size_t dim = chart->whitening.dim;
    for (size_t p = 0; p < count; p++)
        terms[p] =
            sot_whitening_centre(&chart->whitening, side, points + p * dim, scratch + p, SOT_TILE);
    const double *white = apply_axes(chart, side, false, count, scratch);
    for (size_t k = 0; k < dim; k++)
#pragma omp simd
        for (size_t at = k * SOT_TILE; at < k * SOT_TILE + count; at++)
            tile[at] = (float)(chart->deviations[k] * sot_limit_coordinate(white[at]));
}

/* The inverse of one side's axes is the transpose of the other's, times the couplings. */
void sot_chart_unplace(const sot_chart *chart, sot_side side, const float *tile, size_t count,
                       double *scratch, double *points)
{
    const size_t dim = chart->whitening.dim;
    for (size_t at = 0; at < dim * SOT_TILE; at++)
        scratch[at] = chart->unit / 2 * chart->deviations[at / SOT_TILE] * (double)tile[at];
    const double *centred =
        apply_axes(chart, side == SOT_SOURCE ? SOT_TARGET : SOT_SOURCE, true, count, scratch);
    for (size_t p = 0; p < count; p++)
        for (size_t k = 0; k < dim; k++)
            points[p * dim + k] =
                chart->whitening.sides[side].centre[k] + centred[k * SOT_TILE + p];
}
