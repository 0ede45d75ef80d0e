#include "lib/solvers/discrete/entropic/coordinate.h"

#include "lib/core/halt.h"
#include "lib/core/random.h"

/* Longer steps waste less between them, and are dearer to give up. */
enum { PAIRS_PER_STEP = 1 << 25 };

typedef struct coordinate {
    sot_pick_fn *pick;
    sot_picking picking;
    size_t block, *picked;
    double *offsets[2]; /* potential + temperature log(weight) */
    double *terms;
    uint64_t updates; /* of the current iteration */
} coordinate;

sot_status sot_coordinate_create(sot_discrete *solver, sot_pick_fn *pick)
{
    sot_pool *pool = &solver->base.pool;
    const sot_support *sides = solver->pairs.sides;
    const size_t points = sides[SOT_SOURCE].count + sides[SOT_TARGET].count;
    const size_t block = sot_min_size(sot_max_size(solver->options->batch, 1), points);
    coordinate *self = solver->own = SOT_NEW(pool, coordinate, 1);
    SOT_TRY(sot_pool_status(pool));
    *self = (coordinate){.pick = pick,
                         .picking = {.options = solver->options,
                                     .kernels = solver->pairs.kernels,
                                     .points = points,
                                     .violations = SOT_NEW(pool, double, points),
                                     .scratch = SOT_NEW(pool, double, 2 * points)},
                         .block = block,
                         .picked = SOT_NEW(pool, size_t, block),
                         .offsets = {SOT_NEW(pool, double, sides[SOT_SOURCE].count),
                                     SOT_NEW(pool, double, sides[SOT_TARGET].count)},
                         .terms = SOT_NEW(pool, double, points)};
    return SOT_OK;
}

static void set_offset(const sot_discrete *solver, sot_side side, size_t point)
{
    const coordinate *self = solver->own;
    self->offsets[side][point] =
        solver->now.potential[side][point] +
        solver->temperature * log(solver->pairs.sides[side].weights[point]);
}

/* Makes one point carry its weight, and keeps the other side's running sums in step. */
static void fit_point(sot_discrete *solver, sot_side side, size_t point)
{
    const coordinate *self = solver->own;
    const sot_row_kernels *kernels = solver->pairs.kernels;
    const sot_side other = sot_opposite(side);
    const size_t others = solver->pairs.sides[other].count;
    const double weight = solver->pairs.sides[side].weights[point];
    const double temperature = solver->temperature;
    const double *costs = sot_pairs_row(&solver->pairs, side, point, self->terms);
    const double least = kernels->least_net_cost(costs, self->offsets[other], others);
    const double sum =
        kernels->gibbs(costs, self->offsets[other], others, least, temperature, self->terms);
    double *potential = &solver->now.potential[side][point];
    const double fitted = least - temperature * log(sum);
    const double carried = weight * sot_bounded_exp((*potential - fitted) / temperature);
    kernels->add_scaled(solver->now.mass[other], (weight - carried) / sum, self->terms, others);
    solver->now.mass[side][point] = weight;
    *potential = fitted;
    set_offset(solver, side, point);
}

static void measure_violations(const sot_discrete *solver, sot_side side)
{
    const coordinate *self = solver->own;
    const sot_support *sides = solver->pairs.sides;
    const size_t first = side == SOT_SOURCE ? 0 : sides[SOT_SOURCE].count;
    solver->pairs.kernels->violations(sides[side].weights, solver->now.mass[side],
                                      sides[side].count, self->picking.violations + first);
}

static void fit_block(sot_discrete *solver)
{
    coordinate *self = solver->own;
    const size_t rows = solver->pairs.sides[SOT_SOURCE].count;
    const size_t count = self->pick(&self->picking, self->block, self->picked);
    bool disturbed[2] = {false, false};
    for (size_t k = 0; k < count && !sot_is_halted_at(self->updates + k, self->picking.points);
         k++) {
        const size_t point = self->picked[k];
        const sot_side side = point < rows ? SOT_SOURCE : SOT_TARGET;
        fit_point(solver, side, point < rows ? point : point - rows);
        self->picking.violations[point] = 0;
        disturbed[sot_opposite(side)] = true;
    }
    SOT_EACH_SIDE (side)
        if (disturbed[side])
            measure_violations(solver, side);
    self->updates += self->block;
}

sot_status sot_coordinate_advance(sot_discrete *solver)
{
    coordinate *self = solver->own;
    const size_t points = self->picking.points;
    self->picking.rng = sot_rng_for_block(solver->options->seed, SOT_PURPOSE_SOLVER,
                                          solver->iterations, self->updates);
    SOT_EACH_SIDE (side) {
        measure_violations(solver, side);
        for (size_t point = 0; point < solver->pairs.sides[side].count; point++)
            set_offset(solver, side, point);
    }
    for (size_t work = 0; work < PAIRS_PER_STEP && self->updates < points;
         work += self->block * points) {
        fit_block(solver);
        SOT_TRY(sot_halt_status());
    }
    if (self->updates < points)
        return SOT_OK;
    self->updates -= points;
    solver->iterations++;
    /* This also rids the running sums of their drift. */
    return sot_discrete_measure(solver, false, &solver->now);
}

void sot_coordinate_describe(sot_discrete *solver, const sot_state_visitor *visitor)
{
    coordinate *self = solver->own;
    sot_state_count(visitor, "updates", &self->updates);
}
