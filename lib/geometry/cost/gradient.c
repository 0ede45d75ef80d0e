#include "lib/geometry/cost/cost.h"

#include <math.h>

static void add_cosine_gradient(const double *point, const double *other, size_t dim, double factor,
                                double *gradient)
{
    const double norm = sot_norm(point, dim);
    const double other_norm = sot_norm(other, dim);
    if (norm == 0 || other_norm == 0)
        return;
    double cosine = 0;
    for (size_t k = 0; k < dim; k++)
        cosine += (point[k] / norm) * (other[k] / other_norm);
    for (size_t k = 0; k < dim; k++)
        gradient[k] += factor * (cosine * (point[k] / norm) - other[k] / other_norm) / norm;
}

void sot_cost_add_gradient(const sot_ground_cost *cost, const double *point, const double *other,
                           size_t dim, double factor, double *gradient)
{
    if (cost->kind == SOT_COST_COSINE) {
        add_cosine_gradient(point, other, dim, factor, gradient);
        return;
    }
    if (cost->kind == SOT_COST_L1) {
        for (size_t k = 0; k < dim; k++)
            gradient[k] += factor * ((point[k] > other[k]) - (point[k] < other[k]));
        return;
    }
    double slope = 2;
    if (cost->kind != SOT_COST_SQEUCLIDEAN) {
        const double power = cost->kind == SOT_COST_POWER ? cost->power : 1;
        const double square =
            sot_cost_between(&(sot_ground_cost){.kind = SOT_COST_SQEUCLIDEAN}, point, other, dim);
        slope = square > 0 ? power * pow(square, power / 2 - 1) : 0;
    }
    for (size_t k = 0; k < dim; k++)
        gradient[k] += factor * slope * (point[k] - other[k]);
}
