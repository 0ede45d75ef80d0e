/* Stochastic averaged gradient on the semi-dual (Genevay, Cuturi, Peyre and Bach, 2016). Rows are
 * dealt into batches, and the mass that each batch last sent is remembered. An iteration is as many
 * updates as there are batches. */
#include "lib/core/options.h"
#include "lib/core/random.h"
#include "lib/solvers/discrete/discrete.h"

#include <string.h>

enum {
    /* The paper's, in units of 1 / L. It is halved where it oscillates. */
    DEFAULT_STEP = 3,
    /* More batches make more updates of a pass, but each takes memory, and a small one wastes the
       kernels. */
    FEWEST_BATCHES = 8,
    MOST_BATCHES = 128,
    USUAL_BATCH_ROWS = 32,
    USUAL_MEMORY = 1 << 22, /* numbers */
    MOST_MEMORY = 1 << 28,
    /* Longer steps cost less to keep, and lose more to a stop. */
    PAIRS_PER_STEP = 1 << 27
};

typedef struct sag {
    size_t batches;
    double heaviest_batch;
    sot_geometry *geometry;
    double *keys, *row_weights, *sent; /* of the batch in hand */

    /* Saved. A batch's gradient is its weight times b, minus the mass it sends. */
    double *gradients, *gradient_sum;
    double step;      /* in units of 1 / L */
    uint64_t updates; /* of the current iteration */
} sag;

static sot_status count_batches(const sot_discrete *solver, size_t *batches)
{
    const size_t rows = solver->pairs.sides[SOT_SOURCE].count;
    const size_t columns = solver->pairs.sides[SOT_TARGET].count;
    const size_t wanted = sot_min_size(rows / USUAL_BATCH_ROWS, USUAL_MEMORY / columns);
    *batches = sot_min_size(sot_min_size(sot_max_size(wanted, FEWEST_BATCHES), MOST_BATCHES), rows);
    if (solver->options->batch == 0)
        return SOT_OK;
    *batches = sot_ceil_div(rows, solver->options->batch);
    if (*batches * columns > MOST_MEMORY)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "sag would remember %zu gradients of %zu numbers: raise ⟦batch⟧ to %zu",
                        *batches, columns,
                        sot_ceil_div(rows, sot_max_size(MOST_MEMORY / columns, 1)));
    return SOT_OK;
}

/* Batch k has every row whose number leaves k, so that it is a fair sample of sorted input too. */
static size_t gather_batch(const sot_discrete *solver, size_t batch, double *weight)
{
    const sag *self = solver->own;
    const sot_support *rows = &solver->pairs.sides[SOT_SOURCE];
    const size_t dim = solver->pairs.key_dim;
    size_t count = 0;
    *weight = 0;
    for (size_t row = batch; row < rows->count; row += self->batches, count++) {
        memcpy(self->keys + count * dim, rows->keys + row * dim, dim * sizeof(double));
        self->row_weights[count] = rows->relative_weights[row];
        *weight += rows->weights[row];
    }
    return count;
}

static sot_status create_own(sot_discrete *solver)
{
    sot_pool *pool = &solver->base.pool;
    const sot_support *columns = &solver->pairs.sides[SOT_TARGET];
    size_t batches = 0;
    SOT_TRY(count_batches(solver, &batches));
    const size_t rows = sot_ceil_div(solver->pairs.sides[SOT_SOURCE].count, batches);
    sag *self = solver->own = SOT_NEW(pool, sag, 1);
    SOT_TRY(sot_pool_status(pool));
    *self = (sag){.batches = batches,
                  .keys = SOT_NEW(pool, double, rows * solver->pairs.key_dim),
                  .row_weights = SOT_NEW(pool, double, rows),
                  .sent = SOT_NEW(pool, double, columns->count),
                  .gradients = SOT_NEW(pool, double, batches * columns->count),
                  .gradient_sum = SOT_NEW(pool, double, columns->count),
                  .step = sot_real_or(solver->options->step, DEFAULT_STEP)};
    SOT_TRY(sot_pool_status(pool));
    for (size_t batch = 0; batch < batches; batch++) {
        double weight = 0;
        gather_batch(solver, batch, &weight);
        self->heaviest_batch = fmax(self->heaviest_batch, weight);
    }
    return sot_pairs_part(&solver->pairs, SOT_SOURCE, rows, columns->keys, columns->count, pool,
                          &self->geometry);
}

/* Replaces the gradient that is remembered for a batch. */
static sot_status refresh(const sot_discrete *solver, size_t batch)
{
    const sag *self = solver->own;
    const sot_support *columns = &solver->pairs.sides[SOT_TARGET];
    double weight = 0;
    const size_t rows = gather_batch(solver, batch, &weight);
    const sot_reduction rule = {.potential = solver->now.potential[SOT_TARGET],
                                .weights = columns->weights,
                                .temperature = solver->temperature,
                                .row_weights = self->row_weights,
                                .mass = self->sent};
    SOT_TRY(sot_geometry_reduce(self->geometry, self->keys, rows, &rule, 1));
    const double unit = solver->pairs.sides[SOT_SOURCE].largest_weight;
    double *remembered = self->gradients + batch * columns->count;
    for (size_t j = 0; j < columns->count; j++) {
        const double gradient = weight * columns->weights[j] - unit * self->sent[j];
        self->gradient_sum[j] += gradient - remembered[j];
        remembered[j] = gradient;
    }
    return SOT_OK;
}

/* The paper's memory starts at zero, which would throw a good potential far off. */
static sot_status start(sot_discrete *solver)
{
    const sag *self = solver->own;
    for (size_t batch = 0; batch < self->batches && !solver->options->textbook; batch++)
        SOT_TRY(refresh(solver, batch));
    return SOT_OK;
}

/* Batches sum their masses to about 1e-12, which says too little of a column this light. */
static bool is_light(const sot_discrete *solver, size_t column)
{
    const sot_support *sides = solver->pairs.sides;
    return sides[SOT_TARGET].weights[column] < 1e-8 * sides[SOT_SOURCE].largest_weight;
}

/* Light columns take Sinkhorn's step instead, from the masses of the last measurement. */
static void fit_light_columns(const sot_discrete *solver)
{
    const sot_support *columns = &solver->pairs.sides[SOT_TARGET];
    for (size_t j = 0; j < columns->count; j++)
        if (is_light(solver, j))
            solver->now.potential[SOT_TARGET][j] -=
                solver->temperature *
                log(fmax(solver->now.mass[SOT_TARGET][j] / columns->weights[j],
                         exp(-sot_entropy.reach)));
}

static void ascend(const sot_discrete *solver)
{
    const sag *self = solver->own;
    const sot_support *columns = &solver->pairs.sides[SOT_TARGET];
    /* With steps measured against b, the batches' gradients have this Lipschitz constant. */
    const double batches = (double)self->batches;
    const double lipschitz = batches * self->heaviest_batch / solver->temperature;
    const double rate = self->step / (lipschitz * batches);
    for (size_t j = 0; j < columns->count; j++) {
        if (is_light(solver, j))
            continue;
        /* A column can be overfilled many times over, and must not leap. */
        const double lack = self->gradient_sum[j] / columns->weights[j];
        solver->now.potential[SOT_TARGET][j] += rate * (lack > -4 ? lack : -4);
    }
}

static sot_status finish_iteration(sot_discrete *solver)
{
    sag *self = solver->own;
    const size_t columns = solver->pairs.sides[SOT_TARGET].count;
    self->updates = 0;
    solver->iterations++;
    memset(self->gradient_sum, 0, columns * sizeof(double));
    for (size_t batch = 0; batch < self->batches; batch++)
        solver->pairs.kernels->add_scaled(self->gradient_sum, 1, self->gradients + batch * columns,
                                          columns);
    /* Long steps suit plans that are spread out. Elsewhere they oscillate, so the default backs
     * off: quickly to 1 / L, and beyond that only with more evidence. */
    const uint64_t idle = (uint64_t)(solver->watch.time - solver->watch.improved_at);
    const uint64_t patience = self->step > 1 ? 3 : 16;
    if (solver->options->step == SOT_AUTO && idle % patience == patience - 1)
        self->step = fmax(self->step / 2, 1.0 / 16);
    return sot_discrete_measure(solver, true, &solver->now);
}

static sot_status advance(sot_discrete *solver)
{
    sag *self = solver->own;
    const sot_support *sides = solver->pairs.sides;
    const size_t pairs =
        sot_ceil_div(sides[SOT_SOURCE].count, self->batches) * sides[SOT_TARGET].count;
    sot_rng rng = sot_rng_for_block(solver->options->seed, SOT_PURPOSE_SOLVER, solver->iterations,
                                    self->updates);
    if (self->updates == 0)
        fit_light_columns(solver);
    for (size_t work = 0; work < PAIRS_PER_STEP && self->updates < self->batches; work += pairs) {
        SOT_TRY(refresh(solver, sot_rng_below(&rng, self->batches)));
        ascend(solver);
        self->updates++;
    }
    return self->updates < self->batches ? SOT_OK : finish_iteration(solver);
}

static void describe(sot_discrete *solver, const sot_state_visitor *visitor)
{
    sag *self = solver->own;
    const size_t columns = solver->pairs.sides[SOT_TARGET].count;
    sot_state_array(visitor, "gradients", SOT_FIELD_FLOAT64, self->gradients,
                    self->batches * columns);
    sot_state_array(visitor, "gradient_sum", SOT_FIELD_FLOAT64, self->gradient_sum, columns);
    sot_state_real(visitor, "step", &self->step);
    sot_state_count(visitor, "updates", &self->updates);
}

static sot_status create(const sot_problem *problem, void **solver)
{
    static const sot_discrete_method method = {
        .create = create_own, .start = start, .advance = advance, .describe = describe};
    return sot_discrete_create(problem, &method, solver);
}

const sot_solver_ops sot_sag_ops = {.name = "sag",
                                    .method = SOT_METHOD_SAG,
                                    .options = SOT_DISCRETE_OPTIONS " batch step",
                                    .regs = 1U << SOT_REG_ENTROPY,
                                    .create = create,
                                    SOT_DISCRETE_OPS};
