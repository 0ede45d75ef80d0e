#include "lib/solvers/discrete/debias.h"

#include "lib/regularisers/divergence.h"
#include "lib/regularisers/regulariser.h"

/* A symmetric problem takes tens of steps; this only ends one that rounding holds up. */
enum { MOST_STEPS = 2000 };

/* A value is off by about the square of the marginal error. */
static const double enough = 1e-7;

/* One side against itself. A built-in cost is symmetric, so one potential serves as both. */
typedef struct self_problem {
    const sot_support *support;
    sot_geometry *geometries[2];
    double *potentials, *transforms; /* `ways` arrays each */
    double value, error;
} self_problem;

struct sot_debias {
    double epsilon;
    size_t ways;
    uint64_t steps;
    self_problem problems[2];
};

sot_status sot_debias_open(const sot_pairs *pairs, double epsilon, sot_pool *pool,
                           sot_debias **debias)
{
    if (pairs->huge.given->cost.kind == SOT_COST_MATRIX)
        return SOT_FAIL(
            SOT_ERROR_ARGUMENT,
            "⟦debias⟧ needs points: a cost matrix does not give the costs within each side");
    sot_debias *self = *debias = SOT_NEW(pool, sot_debias, 1);
    SOT_TRY(sot_pool_status(pool));
    *self = (sot_debias){.epsilon = epsilon,
                         .ways = pairs->problem->cost.kind == SOT_COST_CALLBACK ? 2 : 1};
    SOT_EACH_SIDE (side) {
        const sot_support *support = &pairs->sides[side];
        self_problem *problem = &self->problems[side];
        *problem = (self_problem){.support = support,
                                  .potentials = SOT_NEW(pool, double, self->ways * support->count),
                                  .transforms = SOT_NEW(pool, double, self->ways * support->count),
                                  .error = 2};
        for (size_t way = 0; way < self->ways; way++)
            SOT_TRY(sot_pairs_outside(pairs, way ? sot_opposite(side) : side, support->count, side,
                                      pool, &problem->geometries[way]));
    }
    return sot_pool_status(pool);
}

static sot_status advance(const sot_debias *self, self_problem *problem)
{
    const sot_support *support = problem->support;
    for (size_t way = 0; way < self->ways; way++) {
        const sot_reduction rule = {.potential = problem->potentials +
                                                 (self->ways - 1 - way) * support->count,
                                    .weights = support->weights,
                                    .temperature = self->epsilon,
                                    .transform = problem->transforms + way * support->count};
        SOT_TRY(sot_geometry_reduce(problem->geometries[way], support->points, support->count,
                                    &rule, 1));
    }
    problem->value = problem->error = 0;
    for (size_t i = 0; i < self->ways * support->count; i++) {
        const double weight = support->weights[i % support->count] / (double)self->ways;
        const double excess = problem->potentials[i] - problem->transforms[i];
        if (!isfinite(excess))
            return SOT_FAIL(SOT_ERROR_INPUT, "⟦debias⟧ needs finite costs within each side");
        problem->value += weight * (problem->potentials[i] + problem->transforms[i]);
        problem->error += 2 * weight * fabs(sot_bounded_exp(excess / self->epsilon) - 1);
        problem->potentials[i] -= excess / 2;
    }
    return SOT_OK;
}

sot_status sot_debias_step(sot_debias *debias)
{
    if (!sot_debias_is_busy(debias))
        return SOT_OK;
    debias->steps++;
    SOT_EACH_SIDE (side)
        if (debias->problems[side].error > enough)
            SOT_TRY(advance(debias, &debias->problems[side]));
    return SOT_OK;
}

double sot_debias_error(const sot_debias *debias)
{
    const double error = fmax(debias->problems[0].error, debias->problems[1].error);
    return error > enough ? error : 0;
}

bool sot_debias_is_busy(const sot_debias *debias)
{
    return sot_debias_error(debias) > 0 && debias->steps < MOST_STEPS;
}

double sot_debias_divergence(const sot_debias *debias, double value)
{
    return sot_divergence(
        (const double[]){[SOT_BETWEEN] = value,
                         [SOT_SOURCE_ITSELF] = debias->problems[SOT_SOURCE].value,
                         [SOT_TARGET_ITSELF] = debias->problems[SOT_TARGET].value});
}

void sot_debias_describe(sot_debias *debias, const sot_state_visitor *visitor)
{
    static const char *const names[2][3] = {
        {"debias/source_potential", "debias/source_value", "debias/source_error"},
        {"debias/target_potential", "debias/target_value", "debias/target_error"}};
    sot_state_count(visitor, "debias/steps", &debias->steps);
    SOT_EACH_SIDE (side) {
        self_problem *problem = &debias->problems[side];
        sot_state_array(visitor, names[side][0], SOT_FIELD_FLOAT64, problem->potentials,
                        debias->ways * problem->support->count);
        sot_state_real(visitor, names[side][1], &problem->value);
        sot_state_real(visitor, names[side][2], &problem->error);
    }
}
