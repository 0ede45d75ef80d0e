#include "lib/solvers/continuous/features/expansion.h"

#include <math.h>
#include <string.h>

sot_feature_map sot_feature_map_for(const sot_options *options, size_t dim)
{
    /* About where FFTs overtake the product (doc/performance.md). Their directions cannot be set,
     * but above SOT_MOST_ROTATED_DIM no directions are sought. */
    enum { LEAST_STRUCTURED_DIM = 129 };
    if (options->feature_map != SOT_FEATURE_MAP_AUTO)
        return options->feature_map;
    if (dim <= SOT_MOST_GRID_DIM)
        return SOT_FEATURE_MAP_GRID;
    return dim >= LEAST_STRUCTURED_DIM ? SOT_FEATURE_MAP_STRUCTURED : SOT_FEATURE_MAP_DENSE;
}

/* More features resolve sharper plans, but cost time, and need more points a step against noise. */
size_t sot_feature_count_for(const sot_options *options, size_t dim)
{
    if (options->features)
        return options->features;
    if (sot_feature_map_for(options, dim) == SOT_FEATURE_MAP_GRID)
        return dim == 1 ? 256 : dim == 2 ? 64 * 64 : 32 * 32 * 32;
    return dim == 1 ? 64 : dim == 2 ? 256 : dim <= 16 ? 512 : 1024;
}

sot_status sot_expansion_init(sot_expansion *self, sot_pool *pool, const sot_problem *problem)
{
    const size_t dim = problem->dim;
    const sot_feature_map map = sot_feature_map_for(problem->options, dim);
    const sot_feature_spec spec = {dim, sot_feature_count_for(problem->options, dim), true,
                                   problem->threads, map == SOT_FEATURE_MAP_STRUCTURED};
    *self = (sot_expansion){.dim = dim, .parts_count = map == SOT_FEATURE_MAP_GRID ? 2 : 1};
    sot_feature_spec waves = spec;
    if (map == SOT_FEATURE_MAP_GRID) {
        /* Few, as they only carry the trend, and each costs every sample a cosine. */
        waves.count = dim == 1 ? 16 : dim == 2 ? 64 : 128;
        SOT_TRY(sot_grid_features.create(pool, &spec, &self->parts[1]));
        self->size = self->parts[1]->size;
    }
    SOT_TRY(sot_wave_features.create(pool, &waves, &self->parts[0]));
    self->size += self->parts[0]->size;
    self->iterate = SOT_NEW(pool, double, self->size);
    self->average = SOT_NEW(pool, double, self->size);
    self->velocity = SOT_NEW(pool, double, self->size);
    self->direction = SOT_NEW(pool, double, self->size);
    return sot_pool_status(pool);
}

sot_status sot_expansion_fit(sot_expansion *self, const sot_feature_pilot *pilot)
{
    for (size_t j = 0; j < self->size; j++)
        self->iterate[j] = self->average[j] = self->velocity[j] = 0;
    for (size_t part = 0; part < self->parts_count; part++)
        SOT_TRY(self->parts[part]->ops->fit(self->parts[part], pilot));
    return SOT_OK;
}

void sot_expansion_describe(sot_expansion *self, const sot_state_visitor *visitor)
{
    for (size_t part = 0; part < self->parts_count; part++)
        self->parts[part]->ops->describe(self->parts[part],
                                         SOT_STATE_GROUP(visitor, part ? "grid" : "waves"));
    sot_state_array(visitor, "iterate", SOT_FIELD_FLOAT64, self->iterate, self->size);
    sot_state_array(visitor, "average", SOT_FIELD_FLOAT64, self->average, self->size);
    sot_state_array(visitor, "velocity", SOT_FIELD_FLOAT64, self->velocity, self->size);
}

/* Few of a grid's nodes have samples near them, and neighbours move together. Counting more nodes
 * as one allows longer, noisier steps. */
size_t sot_expansion_freedom(const sot_expansion *self)
{
    enum { NODES_AS_ONE = 32 };
    return self->parts[0]->size + (self->size - self->parts[0]->size) / NODES_AS_ONE;
}

/* The preconditioner is nearly the inverse that least squares needs, so a few rounds suffice. */
sot_status sot_expansion_regress(sot_expansion *self, const sot_feature_pilot *pilot,
                                 const double *targets)
{
    enum { ROUNDS = 8 }; /* more fit closer, at two passes over the pilot each */
    sot_features *waves = self->parts[0];
    SOT_SCOPED_POOL(pool);
    double *residuals = SOT_NEW(&pool, double, pilot->count);
    double *gradient = SOT_NEW(&pool, double, waves->size);
    for (int round = 0; gradient && round < ROUNDS; round++) {
        memset(residuals, 0, pilot->count * sizeof *residuals);
        waves->ops->evaluate(waves, pilot->inputs, pilot->count,
                             &(sot_feature_evaluation){1, {self->iterate}, {residuals}});
        for (size_t i = 0; i < pilot->count; i++)
            residuals[i] = pilot->weights[i] * (targets[i] - residuals[i]) / (double)pilot->count;
        waves->ops->gradient(waves, pilot->inputs, residuals, pilot->count, gradient);
        waves->ops->precondition(waves, gradient, self->direction);
        for (size_t j = 0; j < waves->size; j++)
            self->average[j] = self->iterate[j] += self->direction[j];
    }
    return sot_pool_status(&pool);
}

void sot_expansion_evaluate(const sot_expansion *self, const float *inputs, size_t count,
                            double *average_values, double *iterate_values)
{
    for (size_t part = 0, first = 0; part < self->parts_count; first += self->parts[part++]->size)
        self->parts[part]->ops->evaluate(
            self->parts[part], inputs, count,
            &(sot_feature_evaluation){iterate_values ? 2 : 1,
                                      {self->average + first, self->iterate + first},
                                      {average_values, iterate_values}});
}

void sot_expansion_gradient(const sot_expansion *self, const float *inputs, const double *residuals,
                            size_t count, double *gradient)
{
    for (size_t part = 0, first = 0; part < self->parts_count; first += self->parts[part++]->size)
        self->parts[part]->ops->gradient(self->parts[part], inputs, residuals, count,
                                         gradient + first);
}

void sot_expansion_move(sot_expansion *self, const double *gradient, sot_move move)
{
    for (size_t part = 0, first = 0; part < self->parts_count; first += self->parts[part++]->size)
        self->parts[part]->ops->precondition(self->parts[part], gradient + first,
                                             self->direction + first);
    const double push = (1 - move.momentum) * move.length;
#pragma omp simd
    for (size_t j = 0; j < self->size; j++) {
        self->velocity[j] = move.momentum * self->velocity[j] + push * self->direction[j];
        self->iterate[j] += self->velocity[j];
        self->average[j] += move.blend * (self->iterate[j] - self->average[j]);
    }
}
