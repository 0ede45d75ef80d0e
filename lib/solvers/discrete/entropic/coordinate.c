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
    const sot_lines *sides = solver->pairs.sides;
    const size_t lines = sides[SOT_SOURCE].count + sides[SOT_TARGET].count;
    const size_t block = sot_min_size(sot_max_size(solver->options->batch, 1), lines);
    coordinate *self = solver->own = SOT_NEW(pool, coordinate, 1);
    SOT_TRY(sot_pool_status(pool));
    *self = (coordinate){.pick = pick,
                         .picking = {.options = solver->options,
                                     .kernels = solver->pairs.kernels,
                                     .lines = lines,
                                     .violations = SOT_NEW(pool, double, lines),
                                     .scratch = SOT_NEW(pool, double, 2 * lines)},
                         .block = block,
                         .picked = SOT_NEW(pool, size_t, block),
                         .offsets = {SOT_NEW(pool, double, sides[SOT_SOURCE].count),
                                     SOT_NEW(pool, double, sides[SOT_TARGET].count)},
                         .terms = SOT_NEW(pool, double, lines)};
    return SOT_OK;
}

static void set_offset(const sot_discrete *solver, sot_side side, size_t line)
{
    const coordinate *self = solver->own;
    self->offsets[side][line] = solver->now.potential[side][line] +
                                solver->temperature * log(solver->pairs.sides[side].weights[line]);
}

/* Makes one line carry its weight, and keeps the other side's running sums in step. */
static void fit_line(sot_discrete *solver, sot_side side, size_t line)
{
    const coordinate *self = solver->own;
    const sot_line_kernels *kernels = solver->pairs.kernels;
    const sot_side other = sot_opposite(side);
    const size_t places = solver->pairs.sides[other].count;
    const double weight = solver->pairs.sides[side].weights[line];
    const double temperature = solver->temperature;
    const double *costs = sot_pairs_line(&solver->pairs, side, line, self->terms);
    const double least = kernels->least_net_cost(costs, self->offsets[other], places);
    const double sum =
        kernels->gibbs(costs, self->offsets[other], places, least, temperature, self->terms);
    double *potential = &solver->now.potential[side][line];
    const double fitted = least - temperature * log(sum);
    const double carried = weight * sot_bounded_exp((*potential - fitted) / temperature);
    kernels->add_scaled(solver->now.mass[other], (weight - carried) / sum, self->terms, places);
    solver->now.mass[side][line] = weight;
    *potential = fitted;
    set_offset(solver, side, line);
}

static void measure_violations(const sot_discrete *solver, sot_side side)
{
    const coordinate *self = solver->own;
    const sot_lines *sides = solver->pairs.sides;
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
    for (size_t k = 0; k < count && !sot_is_halted_at(self->updates + k, self->picking.lines);
         k++) {
        const size_t line = self->picked[k];
        const sot_side side = line < rows ? SOT_SOURCE : SOT_TARGET;
        fit_line(solver, side, line < rows ? line : line - rows);
        self->picking.violations[line] = 0;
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
    const size_t lines = self->picking.lines;
    self->picking.rng = sot_rng_for_block(solver->options->seed, SOT_PURPOSE_SOLVER,
                                          solver->iterations, self->updates);
    SOT_EACH_SIDE (side) {
        measure_violations(solver, side);
        for (size_t line = 0; line < solver->pairs.sides[side].count; line++)
            set_offset(solver, side, line);
    }
    for (size_t work = 0; work < PAIRS_PER_STEP && self->updates < lines;
         work += self->block * lines) {
        fit_block(solver);
        SOT_TRY(sot_halt_status());
    }
    if (self->updates < lines)
        return SOT_OK;
    self->updates -= lines;
    solver->iterations++;
    /* This also rids the running sums of their drift. */
    return sot_discrete_measure(solver, false, &solver->now);
}

void sot_coordinate_describe(sot_discrete *solver, const sot_state_visitor *visitor)
{
    coordinate *self = solver->own;
    sot_state_count(visitor, "updates", &self->updates);
}
