/* A plug-in for the product of two-bump densities in any dimension, where a mixture file would
 * need 2^dim components. Its argument is a file that holds a rotation as raw doubles. */
#include <streamot.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_DIM = 64 };

typedef struct product {
    size_t dim;
    double rotation[MOST_DIM * MOST_DIM];
} product;

static int64_t draw(void *data, sot_rng *rng, size_t count, double *points)
{
    const product *self = data;
    const size_t dim = self->dim;
    sot_rng_normals(rng, count * dim, points);
    for (double *point = points; point < points + count * dim; point += dim) {
        double turned[MOST_DIM];
        memset(turned, 0, dim * sizeof *turned);
        for (size_t k = 0; k < dim; k++) {
            const double y =
                sot_rng_uniform(rng) < 0.4 ? -1.2 + 0.35 * point[k] : 1 + 0.5 * point[k];
#pragma omp simd
            for (size_t l = 0; l < dim; l++)
                turned[l] += y * self->rotation[k * dim + l];
        }
        for (size_t k = 0; k < dim; k++)
            point[k] = turned[k];
    }
    return (int64_t)count;
}

int sot_plugin_open_v1(const sot_plugin_context *context, sot_sampler *sampler)
{
    FILE *file = fopen(context->arguments, "rb");
    product *self = file ? malloc(sizeof *self) : NULL;
    if (self) {
        const size_t numbers = fread(self->rotation, sizeof(double), MOST_DIM * MOST_DIM, file);
        self->dim = (size_t)sqrt((double)numbers);
        sampler->dim = self->dim;
        sampler->flags = SOT_SAMPLER_STATELESS;
        sampler->data = self;
        sampler->draw = draw;
        sampler->free = free;
    } else {
        snprintf(context->error, context->error_size, "cannot read the rotation");
    }
    if (file)
        fclose(file);
    return !self;
}
