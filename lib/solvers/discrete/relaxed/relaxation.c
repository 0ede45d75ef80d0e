#include "lib/solvers/discrete/relaxed/relaxation.h"

#include "lib/core/options.h"
#include "lib/geometry/cost/cost.h"
#include "lib/solvers/discrete/stall.h"

#include <string.h>

#define DEFAULT_TOL 1e-11

typedef struct certificate {
    double *potential[2]; /* feasible: u + v <= c */
    double *mass[2];
    double value, transport_cost, gap, relative_gap;
    double noise; /* what rounding may have added to the value or the gap */
    /* What the plan pays for huge costs beyond their lowered level, and what any plan would. */
    double surcharge, least_surcharge;
    double marginal_error, total_mass, nonzeros;
} certificate;

typedef struct relaxation {
    sot_discrete_base base;
    sot_relaxed_problem problem;
    double gamma;
    const sot_relaxed_engine *engine;
    void *own;
    double *ones; /* as weights, they let every point take part in a hard c-transform */
    certificate answer;
    bool answered;

    uint64_t iterations;
    double error;
    sot_stall_watch watch;
} relaxation;

static sot_status check_options(const sot_options *options, bool keeps_target)
{
    if (options->epsilon > 0)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "the relaxed problems have no regulariser: give ⟦gamma⟧, not ⟦epsilon⟧");
    if (options->penalty == SOT_PENALTY_KL && !keeps_target)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "method relaxed does not take ⟦penalty=kl⟧; ⟦method=semi-relaxed⟧ does");
    return SOT_OK;
}

/* By default, a difference of one spread between potentials moves a tenth of a typical weight. */
static double default_gamma(const sot_pairs *pairs, bool kl)
{
    const sot_cloud *source = &pairs->problem->sides[SOT_SOURCE];
    return 0.1 / pairs->spread * (kl ? 1 : source->mass / (double)source->count);
}

static void allocate_pair(sot_pool *pool, const sot_support *sides, double *arrays[2])
{
    arrays[SOT_SOURCE] = SOT_NEW(pool, double, sides[SOT_SOURCE].count + sides[SOT_TARGET].count);
    arrays[SOT_TARGET] = arrays[SOT_SOURCE] ? arrays[SOT_SOURCE] + sides[SOT_SOURCE].count : NULL;
}

static double surcharge_of(const sot_pairs *pairs, size_t row, size_t column)
{
    const double cost = sot_pairs_given_cost(pairs, row, column);
    return cost < INFINITY ? cost - sot_lowered_cost(&pairs->huge, cost) : INFINITY;
}

static void add_surcharges(relaxation *self, size_t column, const sot_sparse_entries *entries)
{
    const sot_pairs *pairs = &self->problem.pairs;
    double paid = 0;
    for (size_t k = 0; k < entries->count; k++)
        if (entries->mass[k] > 0)
            paid += entries->mass[k] * surcharge_of(pairs, entries->indices[k], column);
    double least = paid > 0 ? INFINITY : 0;
    for (size_t row = 0; least > 0 && row < pairs->sides[SOT_SOURCE].count; row++)
        least = fmin(least, surcharge_of(pairs, row, column));
    self->answer.surcharge += paid;
    self->answer.least_surcharge += pairs->sides[SOT_TARGET].weights[column] * least;
}

static sot_status measure_plan(relaxation *self)
{
    certificate *answer = &self->answer;
    const sot_support *sides = self->problem.pairs.sides;
    memset(answer->mass[SOT_SOURCE], 0, sides[SOT_SOURCE].count * sizeof(double));
    answer->nonzeros = answer->total_mass = answer->surcharge = answer->least_surcharge = 0;
    for (size_t j = 0; j < sides[SOT_TARGET].count; j++) {
        sot_sparse_entries entries;
        SOT_TRY(self->engine->read(self->own, j, &entries));
        for (size_t k = 0; k < entries.count; k++) {
            answer->mass[SOT_SOURCE][entries.indices[k]] += entries.mass[k];
            answer->nonzeros += entries.mass[k] > 0;
        }
        answer->mass[SOT_TARGET][j] = self->problem.pairs.kernels->sum(entries.mass, entries.count);
        answer->total_mass += answer->mass[SOT_TARGET][j];
        if (self->problem.pairs.huge.level > 0)
            add_surcharges(self, j, &entries);
    }
    answer->transport_cost = self->engine->transport_cost(self->own);
    return SOT_OK;
}

static sot_status make_potentials_feasible(relaxation *self)
{
    sot_pairs *pairs = &self->problem.pairs;
    const sot_support *rows = &pairs->sides[SOT_SOURCE];
    double *const *feasible = self->answer.potential;
    memcpy(feasible[SOT_TARGET], self->problem.potential[SOT_TARGET],
           pairs->sides[SOT_TARGET].count * sizeof(double));
    const sot_reduction rule = {.potential = feasible[SOT_TARGET],
                                .weights = self->ones,
                                .transform = feasible[SOT_SOURCE]};
    SOT_TRY(sot_pairs_reduce(pairs, SOT_SOURCE, SOT_PRECISION_DOUBLE, rule));
    for (size_t i = 0; i < rows->count; i++)
        feasible[SOT_SOURCE][i] =
            fmin(feasible[SOT_SOURCE][i], self->problem.potential[SOT_SOURCE][i]);
    return SOT_OK;
}

static sot_status certify(relaxation *self)
{
    if (self->answered)
        return SOT_OK;
    SOT_TRY(measure_plan(self));
    SOT_TRY(make_potentials_feasible(self));
    certificate *answer = &self->answer;
    const sot_pairs *pairs = &self->problem.pairs;
    /* The gap is judged against the terms it is made of, and the rounding of computed costs. */
    double size = pairs->problem->cost.matrix ? 0 : 1e-4 * pairs->spread * answer->total_mass;
    double dual = 0;
    answer->value = answer->transport_cost;
    answer->marginal_error = 0;
    SOT_EACH_SIDE (side)
        for (size_t i = 0; i < pairs->sides[side].count; i++) {
            const sot_marginal_penalty penalty = self->problem.penalties[side];
            const double weight = pairs->sides[side].weights[i];
            const double term = sot_penalty_dual(penalty, weight, answer->potential[side][i]);
            answer->value += sot_penalty_value(penalty, weight, answer->mass[side][i]);
            answer->marginal_error += fabs(answer->mass[side][i] - weight);
            dual += term;
            size += fabs(term);
        }
    if (!isfinite(answer->value - dual))
        return SOT_FAIL(SOT_ERROR_NUMERIC, "the penalties overflow at a gamma of %g", self->gamma);
    answer->gap = fmax(answer->value - dual, 0);
    answer->relative_gap = answer->gap > 0 ? answer->gap / fmax(size, fabs(answer->value)) : 0;
    const size_t points = pairs->sides[SOT_SOURCE].count + pairs->sides[SOT_TARGET].count;
    answer->noise =
        DBL_EPSILON * (double)(32 + points) * (fmax(size, fabs(answer->value)) + answer->surcharge);
    if (!sot_cost_is_supplied(&pairs->problem->cost))
        answer->noise += 4 * DBL_EPSILON * pairs->largest_cost * answer->total_mass;
    self->answered = true;
    return SOT_OK;
}

static sot_status step(void *solver, const sot_batch *batch)
{
    (void)batch;
    relaxation *self = solver;
    bool ended = false;
    self->answered = false;
    self->error = INFINITY;
    SOT_TRY(self->engine->advance(self->own, &ended));
    if (!ended)
        return SOT_OK;
    SOT_TRY(certify(self));
    self->iterations++;
    self->error = self->answer.relative_gap;
    sot_stall_watch_note(&self->watch, self->error, -self->answer.value,
                         16 * DBL_EPSILON * fabs(self->answer.value));
    return SOT_OK;
}

static sot_standing standing(const void *solver)
{
    const relaxation *self = solver;
    return (sot_standing){.error_bound = self->error,
                          .stalled = sot_has_stalled(&self->watch, self->engine->patience),
                          .iterations = self->iterations};
}

static sot_status write_report(void *solver, sot_report *report)
{
    relaxation *self = solver;
    SOT_TRY(certify(self));
    const certificate *answer = &self->answer;
    const sot_cloud *clouds = self->problem.pairs.problem->sides;
    const double entries = (double)clouds[SOT_SOURCE].count * (double)clouds[SOT_TARGET].count;
    report->measured = true;
    report->value = answer->value + answer->surcharge;
    report->transport_cost = answer->transport_cost + answer->surcharge;
    const double gap = answer->gap + fmax(answer->surcharge - answer->least_surcharge, 0);
    report->marginal_error = answer->marginal_error;
    const sot_options *options = self->problem.pairs.problem->options;
    if (standing(self).stalled)
        report->advice = "the duality gap has stopped falling: raise ⟦tol⟧ or ⟦gamma⟧";
    if (options->bracket)
        sot_report_bracket(report, report->value - gap - answer->noise,
                           report->value + answer->noise);
    sot_report_figure(report, "duality_gap", gap);
    sot_report_figure(report, "sparsity", 1 - answer->nonzeros / entries);
    sot_report_figure(report, "optimality_error", answer->relative_gap);
    sot_report_figure(report, "mass", answer->total_mass);
    sot_report_figure(report, "gamma", self->gamma);
    return SOT_OK;
}

static void describe(void *solver, const sot_state_visitor *visitor)
{
    relaxation *self = solver;
    const sot_support *sides = self->problem.pairs.sides;
    sot_state_array(visitor, "potentials", SOT_FIELD_FLOAT64, self->problem.potential[SOT_SOURCE],
                    sides[SOT_SOURCE].count + sides[SOT_TARGET].count);
    sot_state_count(visitor, "iterations", &self->iterations);
    sot_state_real(visitor, "error", &self->error);
    sot_stall_watch_describe(&self->watch, visitor);
    self->engine->describe(self->own, visitor);
}

static sot_status restored(void *solver)
{
    relaxation *self = solver;
    self->answered = false;
    return self->engine->restored ? self->engine->restored(self->own) : SOT_OK;
}

/* The penalties fix the potentials' constant, so they are not shifted. */
static sot_status solve(void *solver, bool wants_potentials, sot_solution *solution)
{
    relaxation *self = solver;
    const sot_support *sides = self->problem.pairs.sides;
    *solution = (sot_solution){
        .pairs = &self->problem.pairs,
        .potential = {self->answer.potential[SOT_SOURCE], self->answer.potential[SOT_TARGET]},
        .plan = {SOT_TARGET, sides[SOT_TARGET].count, sides[SOT_SOURCE].count, self->own,
                 self->engine->read}};
    return wants_potentials ? certify(self) : SOT_OK;
}

typedef struct relaxation_spec {
    const sot_problem *problem;
    bool keeps_target;
} relaxation_spec;

static sot_status set_up(void *solver, const void *given)
{
    relaxation *self = solver;
    const sot_problem *problem = ((const relaxation_spec *)given)->problem;
    const bool keeps_target = ((const relaxation_spec *)given)->keeps_target;
    const sot_relaxed_engine *textbook = keeps_target ? &sot_fista_engine : &sot_lbfgsb_engine;
    sot_pool *pool = &self->base.pool;
    self->base.solve = solve;
    self->engine = problem->options->textbook ? textbook : &sot_pivoting_engine;
    self->error = INFINITY;
    self->watch = sot_stall_watch_start(INFINITY, -INFINITY);
    const bool kl = problem->options->penalty == SOT_PENALTY_KL;
    const sot_pairs_spec spec = {
        .keeps_empty = {!kl, !keeps_target}, .relaxed = {true, !keeps_target}, .raw_masses = true};
    sot_pairs *pairs = &self->problem.pairs;
    SOT_TRY(check_options(problem->options, keeps_target));
    SOT_TRY(sot_pairs_open(pairs, problem, &spec, pool));
    self->gamma = sot_real_or(problem->options->gamma, default_gamma(pairs, kl));
    /* Only a column that is kept can be forced to pay a huge cost. */
    const double masses = problem->sides[SOT_SOURCE].mass + problem->sides[SOT_TARGET].mass;
    const double largest_gain = (kl ? -SOT_LEAST_LOG_SHARE : masses) / self->gamma;
    if (keeps_target)
        SOT_TRY(sot_pairs_lower_huge(pairs, &spec, 0, largest_gain, pool));
    /* The paper halves each of two penalties. */
    self->problem.penalties[SOT_SOURCE] =
        (sot_marginal_penalty){kl, keeps_target ? self->gamma : 2 * self->gamma};
    self->problem.penalties[SOT_TARGET].inverse_penalty = keeps_target ? 0 : 2 * self->gamma;
    allocate_pair(pool, pairs->sides, self->problem.potential);
    allocate_pair(pool, pairs->sides, self->answer.potential);
    allocate_pair(pool, pairs->sides, self->answer.mass);
    self->ones = sot_pool_filled(pool, pairs->sides[SOT_TARGET].count, 1);
    SOT_TRY(sot_pool_status(pool));
    return self->engine->create(&self->problem, pool, &self->own);
}

static sot_status create_relaxed(const sot_problem *problem, void **solver)
{
    return sot_create_pooled(sizeof(relaxation), set_up, &(relaxation_spec){problem, false},
                             sot_destroy_pooled, solver);
}

static sot_status create_semi_relaxed(const sot_problem *problem, void **solver)
{
    return sot_create_pooled(sizeof(relaxation), set_up, &(relaxation_spec){problem, true},
                             sot_destroy_pooled, solver);
}

#define SHARED_OPS                                                                                 \
    .family = SOT_FAMILY_DISCRETE, .epsilons = SOT_EPSILON_ZERO,                                   \
    .options = "epsilon gamma penalty precision atoms textbook bracket",                           \
    .regs = 1U << SOT_REG_ENTROPY, .default_tol = DEFAULT_TOL, .destroy = sot_destroy_pooled,      \
    .step = step, .standing = standing, .report = write_report, .describe = describe,              \
    .restored = restored, .potential = sot_solution_potential, .map = sot_solution_map,            \
    .plan = sot_solution_plan

const sot_solver_ops sot_relaxed_ops = {.name = "relaxed",
                                        .method = SOT_METHOD_RELAXED,
                                        .relaxes = {true, true},
                                        .create = create_relaxed,
                                        SHARED_OPS};

const sot_solver_ops sot_semi_relaxed_ops = {.name = "semi-relaxed",
                                             .method = SOT_METHOD_SEMI_RELAXED,
                                             .relaxes = {[SOT_SOURCE] = true},
                                             .create = create_semi_relaxed,
                                             SHARED_OPS};
