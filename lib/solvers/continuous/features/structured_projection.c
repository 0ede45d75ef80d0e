/* Projection by random sign flips and Fourier transforms, after the structured orthogonal features
 * of Yu et al. (2016). A point, padded to a power of two, is read as half as many complex numbers,
 * on which the transform is a rotation. The first round serves all blocks of directions. */
#include "lib/solvers/continuous/features/fft.h"
#include "lib/solvers/continuous/features/waves.h"

#include <math.h>
#include <string.h>

/* With the shared round, three in all. Each mixes the directions better, and costs an FFT a block.
 * project() spells them out. */
enum { BLOCK_ROUNDS = 2 };

typedef struct structured {
    size_t dim, length, blocks;
    const struct sot_basis_kernels *kernels;
    fftwf_plan plan;
    float *signs;   /* `length` for each round, scaled to keep lengths */
    float *scratch; /* three times `length` for each worker */
} structured;

static size_t signs_count(const structured *self)
{
    return (1 + BLOCK_ROUNDS * self->blocks) * self->length;
}

static sot_status create(sot_pool *pool, size_t dim, size_t count, int threads, void **projection)
{
    structured *self = *projection = SOT_NEW(pool, structured, 1);
    SOT_TRY(sot_pool_status(pool));
    size_t length = SOT_WAVE_GROUP;
    while (length < dim)
        length *= 2;
    *self = (structured){.dim = dim,
                         .length = length,
                         .blocks = sot_ceil_div(count, length),
                         .kernels = sot_basis_kernels_for(sot_isa_chosen(), SOT_PRECISION_SINGLE)};
    self->signs = SOT_NEW(pool, float, signs_count(self));
    self->scratch = SOT_NEW(pool, float, 3 * length * (size_t)threads);
    SOT_TRY(sot_pool_status(pool));
    return sot_fft_plan_complex(pool, (int)(length / 2), self->scratch, self->scratch + length,
                                &self->plan);
}

static void draw(void *projection, sot_rng *rng)
{
    const structured *self = projection;
    const double unitary = sqrt(2 / (double)self->length);
    /* Only `dim` of a direction's coordinates meet the point, and they must have unit length. */
    const double first = unitary * sqrt((double)self->length / (double)self->dim);
    for (size_t k = 0; k < signs_count(self); k++) {
        const double size = k < self->length ? first : unitary;
        self->signs[k] = (float)(sot_rng_next(rng) >> 63 ? size : -size);
    }
}

/* Every array is aligned as the ones that the plan was made for. */
static void mix(const structured *self, size_t round, const float *from, float *flipped, float *to)
{
    self->kernels->scale(from, self->signs + round * self->length, self->length, flipped);
    fftwf_execute_dft(self->plan, (fftwf_complex *)flipped, (fftwf_complex *)to);
}

static void project(void *projection, int worker, const float *inputs, sot_basis_tile tile)
{
    const structured *self = projection;
    const size_t length = self->length;
    float *flipped = self->scratch + 3 * length * (size_t)worker;
    float *shared = flipped + length;
    float *mixed = shared + length;
    for (size_t row = 0; row < tile.rows; row++) {
        memcpy(mixed, inputs + row * self->dim, self->dim * sizeof(float));
        memset(mixed + self->dim, 0, (length - self->dim) * sizeof(float));
        mix(self, 0, mixed, flipped, shared);
        for (size_t block = 0; block < self->blocks; block++) {
            float *out = (float *)tile.values + row * tile.stride + block * length;
            const size_t room = tile.columns - block * length;
            mix(self, 1 + BLOCK_ROUNDS * block, shared, flipped, mixed);
            mix(self, 2 + BLOCK_ROUNDS * block, mixed, flipped, room < length ? mixed : out);
            if (room < length)
                memcpy(out, mixed, room * sizeof(float));
        }
    }
}

static void describe(void *projection, const sot_state_visitor *visitor)
{
    const structured *self = projection;
    sot_state_array(visitor, "signs", SOT_FIELD_FLOAT32, self->signs, signs_count(self));
}

const sot_projection_ops sot_structured_projection = {
    .create = create, .draw = draw, .project = project, .describe = describe};
