/* The fixed-point iteration of FastICA (Hyvarinen 1999), on the distance between the empirical and
 * the Gaussian characteristic function at one frequency, which sees skew and kurtosis alike. */
#include "lib/solvers/continuous/rff/pursuit.h"

#include "lib/geometry/cost/cost.h"
#include "lib/kernels/basis.h"

#include <math.h>
#include <string.h>

/* Steps from one start, and failed starts in a row that end the search. More miss fewer directions;
 * each step is a pass over the pilot. */
enum { MOST_ITERATIONS = 40, MOST_FAILURES = 4 };
/* In radians a deviation. A higher one sees finer departures from the Gaussian, but those of a
 * smooth law sink into the sampling noise. */
static const double frequency = 1.5;

typedef struct search {
    const struct sot_basis_kernels *kernels;
    size_t dim, count;
    sot_basis_tile axes; /* one row an axis */
    float *waves;        /* the cosines, then the sines, of the projections */
    float *radii, *ones, *phases[2], *weights;
    double *moments[2], *previous;
    const double *scales;
} search;

static bool prepare(search *self, sot_pool *pool, const double *points)
{
    const size_t dim = self->dim;
    const size_t count = self->count;
    float *axes = SOT_NEW(pool, float, dim *count);
    self->axes = (sot_basis_tile){axes, dim, count, count};
    self->waves = SOT_NEW(pool, float, 2 * count);
    self->radii = SOT_NEW(pool, float, count);
    self->ones = SOT_NEW(pool, float, count);
    self->weights = SOT_NEW(pool, float, dim);
    self->previous = SOT_NEW(pool, double, dim);
    for (int part = 0; part < 2; part++) {
        self->phases[part] = SOT_NEW(pool, float, count);
        self->moments[part] = SOT_NEW(pool, double, dim);
    }
    if (pool->refused_bytes)
        return false;
    for (size_t i = 0; i < count; i++) {
        for (size_t k = 0; k < dim; k++)
            axes[k * count + i] = self->scales[k] == 1 ? (float)points[i * dim + k] : 0;
        self->radii[i] = (float)(frequency / (2 * M_PI));
        self->phases[1][i] = -0.25F;
        self->ones[i] = 1;
    }
    return true;
}

/* Returns false if nothing is left of the direction. */
static bool orthonormalise(double *direction, const double *earlier, size_t count, size_t dim)
{
    const double before = sot_norm(direction, dim);
    for (const double *other = earlier; other < earlier + count * dim; other += dim) {
        const double overlap = sot_dot(direction, other, dim);
        for (size_t k = 0; k < dim; k++)
            direction[k] -= overlap * other[k];
    }
    return sot_normalise(direction, dim) > 1e-9 * before;
}

/* Takes one step, and returns the squared distance from the Gaussian before it. */
static double improve(const search *self, double *direction)
{
    const size_t count = self->count;
    for (size_t k = 0; k < self->dim; k++)
        self->weights[k] = (float)direction[k];
    memset(self->waves, 0, count * sizeof(float));
    self->kernels->combine(self->axes, self->weights, self->waves);
    memcpy(self->waves + count, self->waves, count * sizeof(float));
    double sums[2] = {0};
    for (size_t part = 0; part < 2; part++) {
        const sot_basis_tile row = {self->waves + part * count, 1, count, count};
        self->kernels->waves(self->radii, self->phases[part], row);
        self->kernels->dots(row, self->ones, &sums[part]);
        memset(self->moments[part], 0, self->dim * sizeof(double));
        self->kernels->dots(self->axes, row.values, self->moments[part]);
    }
    const double real = sums[0] / (double)count - exp(-frequency * frequency / 2);
    const double imaginary = sums[1] / (double)count;
    const double curvature = frequency * (real * sums[0] + imaginary * sums[1]);
    for (size_t k = 0; k < self->dim; k++)
        direction[k] =
            imaginary * self->moments[0][k] - real * self->moments[1][k] + curvature * direction[k];
    return real * real + imaginary * imaginary;
}

/* Tries one random start for direction number `found`. */
static bool find_next(const search *self, sot_rng *rng, double *directions, size_t found)
{
    const size_t dim = self->dim;
    double *direction = directions + found * dim;
    sot_rng_normals(rng, dim, direction);
    for (size_t k = 0; k < dim; k++)
        direction[k] *= self->scales[k] == 1;
    if (!orthonormalise(direction, directions, found, dim))
        return false;
    double distance = 0;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        memcpy(self->previous, direction, dim * sizeof(double));
        distance = improve(self, direction);
        if (!orthonormalise(direction, directions, found, dim))
            return false;
        if (fabs(sot_dot(direction, self->previous, dim)) > 1 - 1e-6)
            break;
    }
    /* The best direction through Gaussian points reaches about half of this by chance. */
    return distance * (double)self->count > 2 * (double)dim + 8;
}

sot_status sot_pursue(const double *points, size_t count, size_t dim, const double *scales,
                      sot_rng *rng, double *directions, size_t *found)
{
    *found = 0;
    search self = {.kernels = sot_basis_kernels_for(sot_isa_chosen(), SOT_PRECISION_SINGLE),
                   .dim = dim,
                   .count = count - count % SOT_BASIS_LANES,
                   .scales = scales};
    SOT_SCOPED_POOL(pool);
    if (self.count > 0 && prepare(&self, &pool, points))
        for (int failures = 0; failures < MOST_FAILURES && *found < dim;) {
            const bool succeeded = find_next(&self, rng, directions, *found);
            failures = succeeded ? 0 : failures + 1;
            *found += succeeded;
        }
    return sot_pool_status(&pool);
}
