#include "lib/solvers/continuous/rff/learnt_features.h"

#include <math.h>
#include <string.h>

/* More of either resolves a sharper plan, and takes longer for each pair. */
enum { DEPTH = 3, UNITS = 72 };
/* The rate rises over the first steps, and then decays. A higher one learns sooner, but at four
 * times this one the masses run away. */
static const double RATE = 0.012, WARM_UP = 20, DECAY_TIME = 200;
/* The average is over about this part of the run. A longer one is less noisy, and lags more. */
static const double AVERAGING = 8;

sot_status sot_learnt_features_init(sot_learnt_features *self, sot_pool *pool,
                                    const sot_problem *problem)
{
    const sot_options *options = problem->options;
    const size_t dim = problem->dim;
    /* A grid is finer than this network, and --bandwidth asks for one kernel alone. */
    if (dim <= SOT_MOST_GRID_DIM || dim > SOT_MOST_ROTATED_DIM || options->bandwidth != SOT_AUTO ||
        options->reg != SOT_REG_ENTROPY)
        return SOT_OK;
    sot_network *network = &self->network;
    *network =
        (sot_network){.kernels = sot_dense_kernels_for(sot_isa_chosen(), SOT_PRECISION_SINGLE),
                      .dim = dim,
                      .depth = DEPTH,
                      .units = UNITS,
                      .outputs = 1};
    sot_network_lay_out(network, &self->size);
    self->iterate = SOT_NEW(pool, float, self->size);
    self->average = SOT_NEW(pool, float, self->size);
    self->gradient = SOT_NEW(pool, float, self->size);
    self->tile = SOT_NEW(pool, float, dim *SOT_TILE);
    sot_tape_init(&self->tape, pool, network);
    for (size_t layer = 0; layer <= network->depth; layer++)
        sot_soap_init(&self->optimisers[layer], pool, network->kernels, &network->layers[layer]);
    return sot_pool_status(pool);
}

void sot_learnt_features_start(sot_learnt_features *self, sot_rng *rng)
{
    const sot_network *network = &self->network;
    const sot_matrix_law law = {1 / sqrt((double)network->dim), 1, 1 / sqrt((double)network->units),
                                0};
    for (size_t layer = 0; layer <= network->depth; layer++) {
        sot_network_draw(network, layer, layer < network->depth ? law : (sot_matrix_law){0}, rng,
                         self->iterate);
        sot_soap_reset(&self->optimisers[layer]);
    }
    memcpy(self->average, self->iterate, self->size * sizeof *self->average);
    self->started = 1;
}

void sot_learnt_features_describe(sot_learnt_features *self, const sot_state_visitor *visitor)
{
    if (self->size > 0)
        sot_state_optional(visitor, "started", &self->started, 1, 0);
    if (self->started == 0)
        return;
    sot_state_count(visitor, "age", &self->age);
    sot_state_array(visitor, "iterate", SOT_FIELD_FLOAT32, self->iterate, self->size);
    sot_state_array(visitor, "average", SOT_FIELD_FLOAT32, self->average, self->size);
    for (size_t layer = 0; layer <= self->network.depth; layer++)
        sot_soap_describe(&self->optimisers[layer], layer, visitor);
}

void sot_learnt_features_restored(sot_learnt_features *self)
{
    for (size_t layer = 0; self->started != 0 && layer <= self->network.depth; layer++)
        sot_soap_restored(&self->optimisers[layer]);
}

/* Returns how many. */
static size_t load_tile(sot_learnt_features *self, const float *inputs, size_t first, size_t count)
{
    const size_t dim = self->network.dim;
    const size_t taken = sot_min_size(count - first, SOT_TILE);
    for (size_t p = 0; p < taken; p++)
        for (size_t k = 0; k < dim; k++)
            self->tile[k * SOT_TILE + p] = inputs[(first + p) * dim + k];
    return taken;
}

void sot_learnt_features_evaluate(sot_learnt_features *self, const float *inputs, size_t count,
                                  double scale, double *average_values, double *iterate_values)
{
    const float *const weights[] = {self->average, self->iterate};
    double *const values[] = {average_values, iterate_values};
    for (size_t first = 0; self->started != 0 && first < count; first += SOT_TILE) {
        const size_t taken = load_tile(self, inputs, first, count);
        for (size_t which = 0; which < 2 && values[which]; which++) {
            sot_network_run(&self->network, weights[which], self->tile, taken, &self->tape);
            for (size_t p = 0; p < taken; p++)
                values[which][first + p] += scale * (double)self->tape.output[p];
        }
    }
}

void sot_learnt_features_gradient(sot_learnt_features *self, const float *inputs,
                                  const double *residuals, size_t count, double *gradient)
{
    if (self->started == 0)
        return;
    for (size_t first = 0; first < count; first += SOT_TILE) {
        const size_t taken = load_tile(self, inputs, first, count);
        sot_network_run(&self->network, self->iterate, self->tile, taken, &self->tape);
        for (size_t p = 0; p < taken; p++)
            self->tape.output[p] = (float)residuals[first + p];
        sot_network_weigh(&self->network, self->iterate, &self->tape, first > 0, self->gradient);
    }
    for (size_t at = 0; at < self->size; at++)
        gradient[at] = (double)self->gradient[at];
}

void sot_learnt_features_move(sot_learnt_features *self, const double *gradient, double count,
                              double pace)
{
    if (self->started == 0)
        return;
    const double age = (double)++self->age;
    const double rate = RATE * pace * fmin(age / WARM_UP, 1) / sqrt(1 + age / DECAY_TIME);
    for (size_t at = 0; at < self->size; at++)
        self->gradient[at] = (float)(-gradient[at] / count);
    for (size_t layer = 0; layer <= self->network.depth; layer++) {
        const size_t offset = self->network.layers[layer].offset;
        sot_soap_step(&self->optimisers[layer], self->age, rate, self->gradient + offset,
                      self->iterate + offset);
    }
    const float share = (float)(AVERAGING / (AVERAGING + age - 1));
#pragma omp simd
    for (size_t at = 0; at < self->size; at++)
        self->average[at] += share * (self->iterate[at] - self->average[at]);
}
