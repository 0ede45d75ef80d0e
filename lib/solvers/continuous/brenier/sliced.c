#include "lib/solvers/continuous/brenier/sliced.h"

#include <stdlib.h>

/* More lines see more kinds of difference in one batch, at four sorts each. */
enum { MOST_LINES = 8 };
/* One quantile in so many is left out at each end. Fewer see further into the tails, whose noise
 * would drown the rest. */
enum { TRIMMED = 400 };

static double along(const double *line, const double *const points[2], size_t half, size_t dim,
                    double *projections)
{
    for (size_t part = 0; part < 4; part++) {
        const double *first = points[part % 2] + part / 2 * half * dim;
        for (size_t i = 0; i < half; i++)
            projections[part * half + i] = sot_dot(line, first + i * dim, dim);
        qsort(projections + part * half, half, sizeof *projections, sot_compare_reals);
    }
    double sum = 0;
    for (const double *at = projections + half / TRIMMED; at < projections + half - half / TRIMMED;
         at++)
        sum += (at[0] - at[half]) * (at[2 * half] - at[3 * half]);
    return sum / (double)half;
}

double sot_sliced_distance(const double *const points[2], size_t count, size_t dim, sot_rng *rng,
                           double *scratch)
{
    const size_t lines = sot_min_size(2 * dim - 1, MOST_LINES);
    double sum = 0;
    for (size_t line = 0; line < lines && count > 1; line++) {
        sot_rng_normals(rng, dim, scratch);
        sot_normalise(scratch, dim);
        sum += along(scratch, points, count / 2, dim, scratch + dim);
    }
    return (double)dim * sum / (double)lines;
}
