#include "lib/solvers/continuous/brenier/model.h"

#include <math.h>
#include <string.h>

/* Axes with at least this deviation are at level 1. A lower bar treats more axes alike, which is
 * faster, and lets more of the steps' noise into the small ones. */
static const double FULL_DEVIATION = 0.3;
/* Below this, single precision cannot resolve an axis beside the largest. */
static const double LEAST_DEVIATION = 1e-4;

/* Up to this dimension a third layer repays its time; above it, the sample runs out first. */
enum { DEEP_DIM = 16 };

/* More units end at a better map, and take longer for each pair. Each axis may need one of its own.
 * Products are fastest in sixes. */
static size_t default_units(size_t dim)
{
    return dim <= 4          ? 48
           : dim <= DEEP_DIM ? 72
                             : sot_round_up(sot_min_size(sot_max_size(dim + 4, 84), 256), 6);
}

static void list_matrix(sot_model *model, const sot_matrix *matrix)
{
    size_t slot = model->matrices_count++;
    for (; slot > 0 && sot_matrix_size(&model->matrices[slot - 1]) < sot_matrix_size(matrix);
         slot--)
        model->matrices[slot] = model->matrices[slot - 1];
    model->matrices[slot] = *matrix;
}

void sot_model_init(sot_model *model, sot_pool *pool, size_t dim, size_t units, sot_isa isa)
{
    const struct sot_dense_kernels *kernels = sot_dense_kernels_for(isa, SOT_PRECISION_SINGLE);
    units = units ? units : default_units(dim);
    *model = (sot_model){
        .dim = dim,
        .potential = {.kernels = kernels,
                      .dim = dim,
                      .depth = dim <= DEEP_DIM ? 3 : 2,
                      .units = units,
                      .outputs = 1,
                      .convex = true},
        .guide = {.kernels = kernels, .dim = dim, .depth = 2, .units = units / 2, .outputs = dim},
        .levels = SOT_NEW(pool, float, dim),
        .floors = SOT_NEW(pool, float, dim),
        .emphases = SOT_NEW(pool, float, dim)};
    sot_network *networks[] = {&model->potential, &model->guide};
    for (size_t i = 0; i < 2; i++) {
        sot_network_lay_out(networks[i], &model->size);
        for (size_t layer = 0; layer <= networks[i]->depth; layer++)
            list_matrix(model, &networks[i]->layers[layer]);
    }
    list_matrix(model, &model->potential.quadratic);
}

void sot_model_set_levels(sot_model *model, const double *deviations)
{
    for (size_t k = 0; k < model->dim; k++) {
        const bool is_learnt = deviations[k] >= LEAST_DEVIATION;
        model->levels[k] = is_learnt ? (float)fmin(deviations[k] / FULL_DEVIATION, 1) : 0;
        model->floors[k] = is_learnt ? SOT_LEAST_CURVATURE : 1;
        model->emphases[k] = is_learnt ? 1 / (model->levels[k] * model->levels[k]) : 0;
    }
}

void sot_model_evaluate(const sot_model *model, const float *weights, const float *points,
                        size_t count, sot_tape *tape, float *values, float *gradients)
{
    sot_network_run(&model->potential, weights, points, count, tape);
    const size_t lanes = sot_padded_lanes(count);
    memcpy(values, tape->output, lanes * sizeof *values);
    for (size_t k = 0; k < model->dim; k++) {
        const float *row = tape->inputs[0] + k * SOT_TILE;
        const float floor = model->floors[k];
#pragma omp simd
        for (size_t p = 0; p < lanes; p++)
            values[p] += floor / 2 * row[p] * row[p];
#pragma omp simd
        for (size_t p = 0; p < (gradients ? lanes : 0); p++)
            gradients[k * SOT_TILE + p] = floor * row[p];
    }
    if (gradients)
        sot_network_add_gradients(&model->potential, weights, tape, gradients);
}

void sot_model_guess(const sot_model *model, const float *weights, const float *points,
                     size_t count, sot_tape *tape, float *guesses)
{
    sot_network_run(&model->guide, weights, points, count, tape);
#pragma omp simd
    for (size_t at = 0; at < model->dim * SOT_TILE; at++)
        guesses[at] = points[at] + tape->output[at];
}
