/* Screenkhorn (Alaya, Berar, Gasso and Rakotomamonjy, 2019): the entropic dual over the active
 * points only. An iteration is one exact update of each side and one run of L-BFGS-B. The solver's
 * error is the violation of this problem's optimality conditions, not that of the marginals. */
#include "lib/solvers/discrete/bounded.h"
#include "lib/solvers/discrete/discrete.h"
#include "lib/solvers/discrete/entropic/screening.h"

enum {
    /* Longer runs learn more curvature, and are dearer to give up. */
    FEWEST_EVALUATIONS = 8,
    MOST_EVALUATIONS = 60,
    PAIRS_PER_STEP = 1 << 28,
    TRUST = 8 /* temperatures that a potential may move in one run, so that nothing overflows */
};

/* Arrays are over the active points. */
typedef struct active_side {
    sot_geometry *geometry;
    double *start, *potential, *transform;
    double *stiffness; /* a variable is the move of a potential times this, for unit curvature */
    uint8_t *marks;    /* over the user's rows: 1 if active */
} active_side;

typedef struct screenkhorn {
    sot_screened_side screened[2];
    active_side sides[2];
    sot_bounded bounded;
} screenkhorn;

static sot_status create_side(sot_discrete *solver, sot_side side)
{
    screenkhorn *self = solver->own;
    sot_pool *pool = &solver->base.pool;
    const sot_screened_side *screened = &self->screened[side];
    const sot_screened_side *other = &self->screened[sot_opposite(side)];
    active_side *active = &self->sides[side];
    *active =
        (active_side){.start = SOT_NEW(pool, double, screened->count),
                      .potential = SOT_NEW(pool, double, screened->count),
                      .transform = SOT_NEW(pool, double, screened->count),
                      .stiffness = SOT_NEW(pool, double, screened->count),
                      .marks = SOT_NEW(pool, uint8_t, solver->pairs.problem->sides[side].count)};
    SOT_TRY(sot_pool_status(pool));
    for (size_t k = 0; k < screened->count; k++)
        active->marks[solver->pairs.sides[side].origin[screened->active[k]]] = 1;
    /* The floors belong to one value of epsilon. */
    if (screened->count < solver->pairs.sides[side].count) {
        solver->cools = false;
        solver->screened = true;
    }
    return sot_pairs_part(&solver->pairs, side, screened->count, other->keys, other->count, pool,
                          &active->geometry);
}

static sot_status create_own(sot_discrete *solver)
{
    sot_pool *pool = &solver->base.pool;
    screenkhorn *self = solver->own = SOT_NEW(pool, screenkhorn, 1);
    SOT_TRY(sot_pool_status(pool));
    SOT_TRY(sot_screen(&solver->pairs, solver->epsilon, pool, self->screened));
    SOT_EACH_SIDE (side)
        SOT_TRY(create_side(solver, side));
    return sot_bounded_create(self->screened[SOT_SOURCE].count + self->screened[SOT_TARGET].count,
                              pool, &self->bounded);
}

static sot_status start(sot_discrete *solver)
{
    const screenkhorn *self = solver->own;
    if (self->screened[SOT_SOURCE].floor[0] == -INFINITY)
        return SOT_OK;
    SOT_EACH_SIDE (side)
        for (size_t i = 0; i < solver->pairs.sides[side].count; i++) {
            const bool warm = solver->options->warm_start &&
                              self->sides[side].marks[solver->pairs.sides[side].origin[i]];
            double *potential = &solver->now.potential[side][i];
            *potential = fmax(self->screened[side].floor[i], warm ? *potential : -INFINITY);
        }
    solver->now.error = INFINITY;
    solver->now.objective = -INFINITY;
    return SOT_OK;
}

static sot_status transform_active(const sot_discrete *solver, sot_side side)
{
    const screenkhorn *self = solver->own;
    const sot_reduction rule = {.potential = self->sides[sot_opposite(side)].potential,
                                .weights = self->screened[sot_opposite(side)].weights,
                                .temperature = solver->temperature,
                                .transform = self->sides[side].transform};
    return sot_geometry_reduce(self->sides[side].geometry, self->screened[side].keys,
                               self->screened[side].count, &rule, 1);
}

static sot_status update_exactly(const sot_discrete *solver, sot_side side)
{
    const screenkhorn *self = solver->own;
    const sot_screened_side *screened = &self->screened[side];
    const active_side *active = &self->sides[side];
    const double temperature = solver->temperature;
    SOT_TRY(transform_active(solver, side));
    for (size_t k = 0; k < screened->count; k++) {
        const double least = fmin(active->transform[k], screened->fixed_transform[k]);
        const double most = fmax(active->transform[k], screened->fixed_transform[k]);
        const double log_share = screened->log_kappa - log1p(exp((least - most) / temperature));
        active->potential[k] = active->start[k] =
            fmax(screened->floor[screened->active[k]], least + temperature * log_share);
    }
    return SOT_OK;
}

static void move_to(const screenkhorn *self, const double *x)
{
    SOT_EACH_SIDE (side) {
        const active_side *active = &self->sides[side];
        for (size_t k = 0; k < self->screened[side].count; k++)
            active->potential[k] = active->start[k] + *x++ / active->stiffness[k];
    }
}

/* The objective is the plan's mass, less required masses times moves over the temperature. */
static sot_status evaluate(void *data, const double *x, double *gradient,
                           sot_objective_value *result)
{
    const sot_discrete *solver = data;
    const screenkhorn *self = solver->own;
    const double temperature = solver->temperature;
    move_to(self, x);
    *result = (sot_objective_value){0};
    size_t variable = 0;
    SOT_EACH_SIDE (side) {
        const sot_screened_side *screened = &self->screened[side];
        const active_side *active = &self->sides[side];
        const double required = exp(screened->log_kappa);
        SOT_TRY(transform_active(solver, side));
        for (size_t k = 0; k < screened->count; k++, variable++) {
            const double u = active->potential[k];
            const double weight = screened->weights[k];
            const double shared = sot_bounded_exp((u - active->transform[k]) / temperature);
            const double fixed = sot_bounded_exp((u - screened->fixed_transform[k]) / temperature);
            const double excess = weight * (shared + fixed - required);
            const double unit = temperature * active->stiffness[k];
            const double above_floor = u - screened->floor[screened->active[k]];
            gradient[variable] = excess / unit;
            result->value += weight * (shared / 2 + fixed - required * x[variable] / unit);
            result->noise += weight * (shared + fixed) * (1 + fabs(u) / temperature);
            result->residual += fabs(fmin(excess / required, weight * above_floor / temperature));
        }
    }
    result->noise *= 64 * DBL_EPSILON;
    return SOT_OK;
}

static void set_bounds(const sot_discrete *solver)
{
    const screenkhorn *self = solver->own;
    const double trust = TRUST * solver->temperature;
    size_t variable = 0;
    SOT_EACH_SIDE (side) {
        const sot_screened_side *screened = &self->screened[side];
        const active_side *active = &self->sides[side];
        for (size_t k = 0; k < screened->count; k++, variable++) {
            const double room = active->start[k] - screened->floor[screened->active[k]];
            active->stiffness[k] =
                sqrt(screened->weights[k]) * exp(screened->log_kappa / 2) / solver->temperature;
            self->bounded.lower[variable] = -fmin(room, trust) * active->stiffness[k];
            self->bounded.upper[variable] = trust * active->stiffness[k];
        }
    }
}

static void keep_best(sot_discrete *solver)
{
    const screenkhorn *self = solver->own;
    const sot_objective_value *best = &self->bounded.at_best;
    move_to(self, self->bounded.best);
    solver->now.error = best->residual;
    solver->now.objective = solver->temperature * (1 - best->value);
    solver->now.objective_noise = solver->temperature * best->noise;
    SOT_EACH_SIDE (side) {
        const sot_screened_side *screened = &self->screened[side];
        solver->now.objective +=
            exp(screened->log_kappa) *
            solver->pairs.kernels->dot(screened->weights, self->sides[side].start, screened->count);
        for (size_t k = 0; k < screened->count; k++)
            solver->now.potential[side][screened->active[k]] = self->sides[side].potential[k];
    }
}

/* Runs start short, as an easy problem needs no more, and stay short on a large one. */
static size_t run_length(const sot_discrete *solver)
{
    const screenkhorn *self = solver->own;
    const double pairs =
        (double)self->screened[SOT_SOURCE].count * (double)self->screened[SOT_TARGET].count;
    const double wanted = fmin(FEWEST_EVALUATIONS * (1 + solver->watch.time), MOST_EVALUATIONS);
    return (size_t)fmax(fmin(wanted, PAIRS_PER_STEP / pairs), FEWEST_EVALUATIONS);
}

static sot_status advance(sot_discrete *solver)
{
    screenkhorn *self = solver->own;
    const sot_screened_side *screened = self->screened;
    const size_t evaluations = run_length(solver);
    for (size_t k = 0; k < screened[SOT_TARGET].count; k++)
        self->sides[SOT_TARGET].potential[k] =
            solver->now.potential[SOT_TARGET][screened[SOT_TARGET].active[k]];
    SOT_EACH_SIDE (side)
        SOT_TRY(update_exactly(solver, side));
    set_bounds(solver);
    SOT_TRY(sot_bounded_minimise(&self->bounded, evaluate, solver, evaluations));
    keep_best(solver);
    solver->iterations++;
    return SOT_OK;
}

/* The marks follow from the problem; they are saved for users to read. */
static void describe(sot_discrete *solver, const sot_state_visitor *visitor)
{
    const screenkhorn *self = solver->own;
    SOT_EACH_SIDE (side)
        sot_state_array(visitor, side == SOT_SOURCE ? "source_active" : "target_active",
                        SOT_FIELD_BYTES, self->sides[side].marks,
                        solver->pairs.problem->sides[side].count);
}

static sot_status report(sot_discrete *solver, sot_report *result)
{
    const screenkhorn *self = solver->own;
    sot_report_figure(result, "source_active", (double)self->screened[SOT_SOURCE].count);
    sot_report_figure(result, "target_active", (double)self->screened[SOT_TARGET].count);
    sot_report_figure(result, "kappa", exp(self->screened[SOT_SOURCE].log_kappa));
    sot_report_figure(result, "mass",
                      solver->pairs.kernels->sum(solver->answer.mass[SOT_SOURCE],
                                                 solver->pairs.sides[SOT_SOURCE].count));
    sot_report_figure(result, "optimality_error",
                      sot_discrete_is_in_last_stage(solver) ? solver->now.error
                                                            : solver->answer.error);
    return SOT_OK;
}

static sot_status create(const sot_problem *problem, void **solver)
{
    static const sot_discrete_method method = {.create = create_own,
                                               .start = start,
                                               .advance = advance,
                                               .describe = describe,
                                               .report = report,
                                               .keeps_u = true};
    return sot_discrete_create(problem, &method, solver);
}

const sot_solver_ops sot_screenkhorn_ops = {.name = "screenkhorn",
                                            .method = SOT_METHOD_SCREENKHORN,
                                            .options =
                                                SOT_DISCRETE_OPTIONS " source-budget target-budget",
                                            .regs = 1U << SOT_REG_ENTROPY,
                                            .create = create,
                                            SOT_DISCRETE_OPS};
