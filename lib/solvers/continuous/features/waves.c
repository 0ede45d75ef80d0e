/* A row of features holds the waves and then the polynomial, each padded with zeros. Rows are made
 * a tile at a time and never kept: making them again is faster than fetching them from memory. */
#include "lib/solvers/continuous/features/waves.h"

#include "lib/core/halt.h"
#include "lib/solvers/continuous/features/preconditioner.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* Rows at once. Few keep their features in the cache; from LONG_DIM on, reusing the projection's
 * directions matters more. */
enum { SHORT_TILE = 12, LONG_DIM = 64, MOST_TILE_ROWS = 96 };
/* Whole groups of rows. More take fewer passes over the covariance, and more memory. */
enum { PILOT_TILE = 252 };
/* More chunks share out better among threads, but each has a row of sums to clear and add. */
enum { MOST_CHUNKS = 32, CHUNK_ROWS = 128 };
/* Quadratic terms correct the Gaussian fit, but there are dim^2 / 2 products and dim squares to
 * compute and to learn. */
enum { MOST_CROSS_TERMS_DIM = 16, MOST_SQUARES_DIM = 128 };

/* Keeps the coefficients of the padding at 0. */
static const double unused_ridge = 1e20;

typedef struct waves {
    sot_features base;
    sot_feature_spec spec;
    size_t padded_waves, terms, tile_rows;
    const struct sot_basis_kernels *kernels;
    const sot_projection_ops *projector;
    void *projection;
    sot_spectrum spectrum;
    sot_preconditioner preconditioner;
    float *tiles;        /* one for each worker */
    float *partial_sums; /* one row for each chunk */
    float *coefficients[2];
} waves;

/* How many of the later axes, itself included, an axis is multiplied by. */
static size_t partners_of(size_t axis, size_t dim)
{
    return dim <= MOST_CROSS_TERMS_DIM ? dim - axis : dim <= MOST_SQUARES_DIM;
}

static size_t count_terms(size_t dim)
{
    size_t terms = 1 + dim;
    for (size_t k = 0; k < dim; k++)
        terms += partners_of(k, dim);
    return terms;
}

static void write_terms(const float *input, size_t dim, float *terms)
{
    *terms++ = 1;
    for (size_t k = 0; k < dim; k++)
        *terms++ = input[k];
    for (size_t k = 0; k < dim; k++)
        for (size_t l = k; l < k + partners_of(k, dim); l++)
            *terms++ = input[k] * input[l];
}

static sot_status create(sot_pool *pool, const sot_feature_spec *spec, sot_features **features)
{
    const sot_projection_ops *projector =
        spec->structured ? &sot_structured_projection : &sot_dense_projection;
    waves *self = SOT_NEW(pool, waves, 1);
    SOT_TRY(sot_pool_status(pool));
    const size_t padded = sot_round_up(spec->count, SOT_WAVE_GROUP);
    const size_t terms = spec->polynomial ? count_terms(spec->dim) : 0;
    const size_t size = padded + sot_round_up(terms, SOT_BASIS_LANES);
    *self = (waves){.base = {&sot_wave_features, size},
                    .spec = *spec,
                    .padded_waves = padded,
                    .terms = terms,
                    .tile_rows =
                        sot_max_size(SHORT_TILE, spec->dim < LONG_DIM ? 0 : projector->long_tile),
                    .kernels = sot_basis_kernels_for(sot_isa_chosen(), SOT_PRECISION_SINGLE),
                    .projector = projector};
    assert(self->tile_rows <= MOST_TILE_ROWS);
    *features = &self->base;

    self->spectrum = (sot_spectrum){spec->count, SOT_NEW(pool, float, padded),
                                    SOT_NEW(pool, float, padded), SOT_NEW(pool, double, size)};
    sot_preconditioner_init(&self->preconditioner, pool, size, self->kernels);
    self->tiles = SOT_NEW(pool, float, sot_product(self->tile_rows * size, (size_t)spec->threads));
    self->partial_sums = SOT_NEW(pool, float, size *MOST_CHUNKS);
    for (int set = 0; set < 2; set++)
        self->coefficients[set] = SOT_NEW(pool, float, size);
    return projector->create(pool, spec->dim, padded, spec->threads, &self->projection);
}

static sot_basis_tile expand(const waves *self, int worker, const float *inputs, size_t rows,
                             float *values)
{
    const size_t size = self->base.size;
    const sot_basis_tile projections = {values, rows, self->padded_waves, size};
    self->projector->project(self->projection, worker, inputs, projections);
    self->kernels->waves(self->spectrum.radii, self->spectrum.phases, projections);
    for (size_t row = 0; self->terms > 0 && row < rows; row++)
        write_terms(inputs + row * self->spec.dim, self->spec.dim,
                    values + row * size + self->padded_waves);
    return (sot_basis_tile){values, rows, size, size};
}

static sot_basis_tile expand_tile(const waves *self, int worker, const float *inputs, size_t first,
                                  size_t end)
{
    return expand(self, worker, inputs + first * self->spec.dim,
                  sot_min_size(self->tile_rows, end - first),
                  self->tiles + (size_t)worker * self->tile_rows * self->base.size);
}

static void add_covariance(waves *self, const sot_feature_pilot *pilot, float *values)
{
    const size_t size = self->base.size;
    for (size_t first = 0; first < pilot->count && !sot_is_halted(); first += PILOT_TILE) {
        const size_t rows = sot_min_size(PILOT_TILE, pilot->count - first);
        const sot_basis_tile features =
            expand(self, 0, pilot->inputs + first * self->spec.dim, rows, values);
        for (size_t row = 0; row < rows; row++) {
            const float root = (float)sqrt(pilot->weights[first + row]);
#pragma omp simd
            for (size_t j = 0; j < size; j++)
                values[row * size + j] *= root;
        }
        sot_preconditioner_add(&self->preconditioner, features, 1 / (double)pilot->count);
    }
}

static sot_status fit(sot_features *features, const sot_feature_pilot *pilot)
{
    waves *self = (waves *)features;
    sot_spectrum_draw(&self->spectrum, self->spec.dim, pilot, self->projector, self->projection);
    for (size_t wave = self->spec.count; wave < self->padded_waves; wave++)
        self->spectrum.phases[wave] = 0.25F;

    SOT_SCOPED_POOL(pool);
    float *values = SOT_NEW(&pool, float, features->size *PILOT_TILE);
    double *ridges = SOT_NEW(&pool, double, features->size);
    SOT_TRY(sot_pool_status(&pool));
    for (size_t j = 0; j < features->size; j++) {
        const bool term = j >= self->padded_waves && j < self->padded_waves + self->terms;
        ridges[j] = j < self->spec.count ? pilot->ridge / self->spectrum.weights[j]
                    : term               ? pilot->ridge
                                         : unused_ridge;
    }
    sot_preconditioner_clear(&self->preconditioner);
    add_covariance(self, pilot, values);
    return sot_preconditioner_invert(&self->preconditioner, ridges);
}

static int threads_for(const waves *self, size_t count)
{
    /* A feature costs its dot product, and about 16 operations for its cosine. */
    return sot_threads_for(self->spec.threads, count * self->base.size * (self->spec.dim + 16));
}

typedef struct pass {
    const waves *features;
    const float *inputs;
    size_t count;
    const sot_feature_evaluation *evaluation;
    const double *residuals;
    size_t chunks;
} pass;

static void evaluate_tile(void *data, size_t number, int worker)
{
    const pass *work = data;
    const waves *self = work->features;
    if (sot_is_halted_at(number, self->base.size))
        return;
    const size_t first = number * self->tile_rows;
    const sot_basis_tile tile = expand_tile(self, worker, work->inputs, first, work->count);
    for (size_t set = 0; set < work->evaluation->count; set++)
        self->kernels->dots(tile, self->coefficients[set], work->evaluation->values[set] + first);
}

static void evaluate(sot_features *features, const float *inputs, size_t count,
                     const sot_feature_evaluation *evaluation)
{
    waves *self = (waves *)features;
    for (size_t set = 0; set < evaluation->count; set++)
        for (size_t j = 0; j < features->size; j++)
            self->coefficients[set][j] = (float)evaluation->coefficients[set][j];
    sot_run_kernel_tasks(threads_for(self, count), sot_ceil_div(count, self->tile_rows),
                         evaluate_tile, &(pass){self, inputs, count, .evaluation = evaluation});
}

static void sum_chunk(void *data, size_t chunk, int worker)
{
    const pass *work = data;
    const waves *self = work->features;
    const size_t end = work->count * (chunk + 1) / work->chunks;
    float *sums = self->partial_sums + chunk * self->base.size;
    memset(sums, 0, self->base.size * sizeof *sums);
    for (size_t first = work->count * chunk / work->chunks; first < end; first += self->tile_rows) {
        if (sot_is_halted_at(first / self->tile_rows, self->base.size))
            return;
        const sot_basis_tile tile = expand_tile(self, worker, work->inputs, first, end);
        float weights[MOST_TILE_ROWS];
        for (size_t row = 0; row < tile.rows; row++)
            weights[row] = (float)work->residuals[first + row];
        self->kernels->combine(tile, weights, sums);
    }
}

static void gradient(sot_features *features, const float *inputs, const double *residuals,
                     size_t count, double *sums)
{
    const waves *self = (const waves *)features;
    const size_t size = features->size;
    const size_t chunks = sot_min_size(sot_ceil_div(count, CHUNK_ROWS), MOST_CHUNKS);
    sot_run_kernel_tasks(threads_for(self, count), chunks, sum_chunk,
                         &(pass){self, inputs, count, .residuals = residuals, .chunks = chunks});
    memset(sums, 0, size * sizeof *sums);
    for (size_t chunk = 0; chunk < chunks; chunk++)
#pragma omp simd
        for (size_t j = 0; j < size; j++)
            sums[j] += self->partial_sums[chunk * size + j];
}

static void precondition(sot_features *features, const double *sums, double *coefficients)
{
    sot_preconditioner_apply(&((waves *)features)->preconditioner, sums, coefficients);
}

static void describe(sot_features *features, const sot_state_visitor *visitor)
{
    waves *self = (waves *)features;
    sot_state_array(visitor, "radii", SOT_FIELD_FLOAT32, self->spectrum.radii, self->padded_waves);
    sot_state_array(visitor, "phases", SOT_FIELD_FLOAT32, self->spectrum.phases,
                    self->padded_waves);
    self->projector->describe(self->projection, visitor);
    sot_preconditioner_describe(&self->preconditioner, visitor);
}

const sot_feature_ops sot_wave_features = {create, fit, evaluate, gradient, precondition, describe};
