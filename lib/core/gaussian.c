#include "lib/core/gaussian.h"

void sot_gaussian_transform(const sot_gaussian *gaussian, size_t dim, double *point)
{
    if (!gaussian->factor) {
#pragma omp simd
        for (size_t i = 0; i < dim; i++)
            point[i] = gaussian->mean[i] + gaussian->deviations[i] * point[i];
        return;
    }
    for (size_t k = dim; k-- > 0;) {
        const double *column = gaussian->factor + k * dim;
        const double normal = point[k];
        point[k] = gaussian->mean[k] + column[k] * normal;
#pragma omp simd
        for (size_t i = k + 1; i < dim; i++)
            point[i] += column[i] * normal;
    }
}
