/* The life of a discrete solver: from its creation, through falling temperatures, to a stop. */
#include "lib/solvers/discrete/discrete.h"

#include "lib/core/options.h"
#include "lib/geometry/cost/cost.h"

#include <string.h>

enum {
    /* A larger factor takes fewer stages, and starts each further from its solution. */
    COOLING = 4,
    PRELUDE_DEPTH = 3, /* temperatures; a sparse plan this deep resembles the entropic one */
    /* A row. With so few, sparse sweeps are already cheaper than further entropic ones. */
    FEW_ENTRIES = 32,
    /* Beyond this, pruning boxes beats the scans that refresh the lists. */
    MOST_LISTED_COLUMNS = 8192,
    /* Idle iterations: more waste time on a true stall, and fewer give up on a plateau. Leaving
       single precision loses little, and so waits less. */
    PATIENCE = 60,
    SINGLE_PATIENCE = 8,
    /* A spread in epsilons. With less, cooling is so short that a failed shortcut would show. */
    LONG_COOLING = 512,
    MOST_KERNEL_PAIRS = 1 << 28, /* for a matrix, single precision means a copy in floats */
    LEAST_SINGLE_PAIRS = 1 << 18 /* a smaller problem gains no time that anyone could notice */
};

/* No stage is worked below this error, and a shortcut that reaches it has succeeded. */
static const double settled_error = 1e-3;

static double count_pairs(const sot_discrete *self)
{
    return (double)self->pairs.sides[SOT_SOURCE].count *
           (double)self->pairs.sides[SOT_TARGET].count;
}

static sot_status choose_epsilon(sot_discrete *self)
{
    const sot_options *options = self->options;
    self->epsilon = sot_epsilon_for(options, self->pairs.spread);
    /* Masses shrink as the problem grows. With this default the gains of a row add up to 0.05
     * spreads at any size. */
    if (self->regulariser->acts_on_masses && options->epsilon == SOT_AUTO &&
        options->relative_epsilon == SOT_AUTO)
        self->epsilon *= sqrt(count_pairs(self));
    if (self->pairs.problem->saved_epsilon > 0)
        self->epsilon = self->pairs.problem->saved_epsilon;
    if (!(self->epsilon > 1e-300 && self->epsilon < 1e300))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "an epsilon of %g is beyond double precision",
                        self->epsilon);
    return SOT_OK;
}

/* Beyond the costs, what the regulariser may add to the potentials' sum at one pair. */
static double largest_gain(const sot_discrete *self)
{
    const sot_support *sides = self->pairs.sides;
    const double least = fmax(sides[SOT_SOURCE].least_weight, sides[SOT_TARGET].least_weight);
    if (self->regulariser->acts_on_masses)
        return self->epsilon *
               (sides[SOT_TARGET].largest_weight + sot_real_or(self->options->group_weight, 0));
    /* A relaxed point lets go of all its mass only beyond so many times the penalty's weight. */
    double relaxation = 0;
    SOT_EACH_SIDE (side)
        if (sot_is_relaxed(&self->pairs, side))
            relaxation -=
                SOT_LEAST_LOG_SHARE / self->pairs.problem->penalties[side].inverse_penalty;
    return relaxation +
           self->epsilon * (self->regulariser == &sot_entropy ? -log(least) : 1 / least);
}

static sot_status take_warm_start(sot_discrete *self)
{
    const sot_options *options = self->options;
    const sot_support *columns = &self->pairs.sides[SOT_TARGET];
    const size_t expected = self->pairs.problem->sides[SOT_TARGET].count;
    if (options->warm_start && options->warm_start_count != expected)
        return SOT_FAIL(SOT_ERROR_INPUT, "the warm start has %zu values for %zu target points",
                        options->warm_start_count, expected);
    for (size_t j = 0; options->warm_start && j < columns->count; j++)
        self->now.potential[SOT_TARGET][j] = options->warm_start[columns->origin[j]];
    return SOT_OK;
}

static bool starts_single(const sot_discrete *self)
{
    const sot_precision precision = self->options->precision;
    const bool fits =
        !self->pairs.sides[SOT_SOURCE].cost.matrix || count_pairs(self) <= MOST_KERNEL_PAIRS;
    return self->method->starts_single && fits &&
           (precision == SOT_PRECISION_SINGLE ||
            (precision == SOT_PRECISION_AUTO && count_pairs(self) >= LEAST_SINGLE_PAIRS));
}

typedef struct discrete_spec {
    const sot_problem *problem;
    const sot_discrete_method *method;
} discrete_spec;

static sot_status set_up(void *solver, const void *given)
{
    sot_discrete *self = solver;
    sot_pool *pool = &self->base.pool;
    self->base.solve = sot_discrete_solve;
    const sot_problem *problem = ((const discrete_spec *)given)->problem;
    const sot_options *options = self->options = problem->options;
    self->method = ((const discrete_spec *)given)->method;
    self->regulariser = sot_regulariser_for(options->reg);
    self->cools = !options->textbook;
    if (options->debias && options->reg != SOT_REG_ENTROPY)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "⟦debias⟧ needs ⟦reg=entropy⟧");
    const sot_pairs_spec spec = {.relaxed = {problem->penalties[SOT_SOURCE].inverse_penalty > 0,
                                             problem->penalties[SOT_TARGET].inverse_penalty > 0},
                                 .drops_cut_off = sot_is_unbalanced(options),
                                 .reads_columns = self->method->reads_columns ||
                                                  self->regulariser->needs_groups};
    SOT_TRY(sot_pairs_open(&self->pairs, problem, &spec, pool));
    SOT_TRY(choose_epsilon(self));
    SOT_TRY(sot_pairs_lower_huge(&self->pairs, &spec,
                                 sot_resolution(&self->pairs, self->regulariser, self->epsilon),
                                 largest_gain(self), pool));
    self->single = starts_single(self);
    SOT_TRY(
        sot_sweeper_create(&self->pairs, self->regulariser, self->single, pool, &self->sweeper));
    self->islands = sot_islands_create(&self->pairs, self->sweeper, pool);
    self->search = SOT_NO_ISLAND_SEARCH;
    self->now = sot_iterate_create(&self->pairs, pool);
    self->answer = sot_iterate_create(&self->pairs, pool);
    SOT_TRY(sot_pool_status(pool));
    SOT_TRY(take_warm_start(self));
    if (options->debias)
        SOT_TRY(sot_debias_open(&self->pairs, self->epsilon, pool, &self->debias));
    if (self->method->create)
        SOT_TRY(self->method->create(self));
    return sot_pool_status(pool);
}

sot_status sot_discrete_create(const sot_problem *problem, const sot_discrete_method *method,
                               void **solver)
{
    return sot_create_pooled(sizeof(sot_discrete), set_up, &(discrete_spec){problem, method},
                             sot_destroy_pooled, solver);
}

sot_sweep sot_discrete_sweep(const sot_discrete *solver, bool transforms)
{
    const sot_regulariser *regulariser = solver->prelude ? &sot_entropy : solver->regulariser;
    return (sot_sweep){.regulariser = regulariser,
                       .side = regulariser->needs_groups ? SOT_TARGET : SOT_SOURCE,
                       .transforms = transforms,
                       .epsilon = solver->temperature,
                       .listed = solver->listed,
                       .precision = solver->single ? SOT_PRECISION_SINGLE : SOT_PRECISION_DOUBLE};
}

sot_status sot_discrete_measure(sot_discrete *solver, bool transforms, sot_iterate *iterate)
{
    const sot_sweep sweep = sot_discrete_sweep(solver, transforms);
    return sot_sweeper_run(solver->sweeper, &sweep, iterate);
}

static sot_probe probe(sot_discrete *self, double depth)
{
    return sot_sweeper_probe(self->sweeper, self->now.potential[SOT_TARGET], depth,
                             self->regulariser->acts_on_masses ? &sot_l2 : &sot_chi2);
}

/* Lists cost more for each entry than dense passes do, above all those that prune many columns. */
static bool are_lists_faster(sot_discrete *self)
{
    const sot_support *rows = &self->pairs.sides[SOT_SOURCE];
    const bool prunes = rows->cost.kind == SOT_COST_SQEUCLIDEAN && rows->key_dim <= 4;
    if (prunes && rows->other->count > MOST_LISTED_COLUMNS)
        return false;
    const double advantage = prunes ? fmax((double)rows->other->count / 32, 8) : 8;
    const sot_probe found = probe(self, sot_entropy.reach * self->temperature);
    return found.fits_lists && advantage * found.entries < (double)rows->other->count;
}

/* Fits the potential of the regulariser's rows to the other. */
static sot_status fit_rows(sot_discrete *self)
{
    const sot_status status = sot_discrete_measure(self, true, &self->now);
    if (status == SOT_OK || !self->single)
        return status;
    self->single = false; /* the points are beyond its range */
    return sot_discrete_measure(self, true, &self->now);
}

/* Measures `now` at a new temperature or precision, and hands over to the method. Unless `has_u`,
 * only v is known. */
static sot_status begin_stage(sot_discrete *self, double temperature, bool has_u)
{
    self->temperature = temperature;
    self->impasse = SOT_IMPASSE_NONE;
    sot_sweep sweep = sot_discrete_sweep(self, true);
    self->listed = sweep.regulariser != &sot_entropy || are_lists_faster(self);
    self->single = self->single && !self->listed;
    sot_sweeper_anchor(self->sweeper, self->now.potential[SOT_TARGET], temperature);
    if (sweep.side == SOT_TARGET && !has_u) {
        sweep.side = SOT_SOURCE;
        sweep.regulariser = &sot_l2;
        SOT_TRY(sot_sweeper_run(self->sweeper, &sweep, &self->now));
    }
    SOT_TRY(fit_rows(self));
    if (self->method->start)
        SOT_TRY(self->method->start(self));
    self->watch = sot_stall_watch_start(self->now.error, self->now.objective);
    self->search = SOT_NO_ISLAND_SEARCH;
    return SOT_OK;
}

/* The highest of epsilon, 4 epsilon, 16 epsilon... that is at most the limit; at least epsilon. */
static double stage_below(const sot_discrete *self, double limit)
{
    double temperature = self->epsilon;
    while (COOLING * temperature <= fmin(limit, 1e300))
        temperature *= COOLING;
    return temperature;
}

/* Begins where the plan is smooth enough to be found from nothing. */
static sot_status begin_warm(sot_discrete *self)
{
    const double warmest = self->pairs.spread / 2;
    self->single = starts_single(self);
    self->prelude = self->regulariser != &sot_entropy;
    return begin_stage(self, self->prelude ? warmest / 2 : stage_below(self, warmest), false);
}

static sot_status begin(sot_discrete *self)
{
    /* Gaps and outliers can make the spread large for a problem that is easy at epsilon. */
    const bool tries_shortcut = self->method->is_quasi_newton &&
                                self->regulariser == &sot_entropy &&
                                self->pairs.spread > LONG_COOLING * self->epsilon;
    const bool warm = self->options->warm_start;
    if (self->cools && !warm && !tries_shortcut)
        return begin_warm(self);
    SOT_TRY(begin_stage(self, self->epsilon, false));
    self->shortcut_error = self->cools && !warm ? self->now.error : 0;
    /* A warm start skips the higher temperatures, unless it turns out to be far off. */
    return self->cools && warm && self->now.error >= 0.5 ? begin_warm(self) : SOT_OK;
}

/* The constant that the potentials share would stay at the size of the highest temperature, and
 * take their digits. */
static void centre_potentials(sot_discrete *self)
{
    const sot_support *sides = self->pairs.sides;
    const double mean = self->pairs.kernels->dot(
        self->now.required[SOT_TARGET], self->now.potential[SOT_TARGET], sides[SOT_TARGET].count);
    SOT_EACH_SIDE (side)
        for (size_t i = 0; i < sides[side].count; i++)
            self->now.potential[side][i] += side == SOT_SOURCE ? mean : -mean;
}

/* The prelude ends once its plan is nearly as narrow as the one sought, or is cheap to list. */
static sot_status cool(sot_discrete *self)
{
    centre_potentials(self);
    if (!self->prelude)
        return begin_stage(self, fmax(self->temperature / COOLING, self->epsilon), true);
    const sot_probe found = probe(self, PRELUDE_DEPTH * self->temperature);
    if (found.epsilon > COOLING * COOLING * self->epsilon && found.entries > FEW_ENTRIES &&
        self->temperature > 1e-6 * self->pairs.spread)
        return begin_stage(self, self->temperature / COOLING, true);
    self->prelude = false;
    return begin_stage(self, stage_below(self, found.epsilon), false);
}

static bool has_stalled(const sot_discrete *self)
{
    return self->impasse != SOT_IMPASSE_NONE || sot_has_stalled(&self->watch, PATIENCE);
}

static bool needs_double(const sot_discrete *self)
{
    return self->single && (self->now.error < 2 * self->now.error_noise || has_stalled(self) ||
                            sot_has_stalled(&self->watch, SINGLE_PATIENCE));
}

/* What a stage leaves undone costs more at each lower temperature, so cold stages finish more. */
static bool may_cool(const sot_discrete *self)
{
    const double heat = self->temperature / self->pairs.spread;
    const double enough = self->prelude || self->regulariser == &sot_entropy
                              ? fmax(0.25 * pow(fmin(heat, 1), 0.4), settled_error)
                              : 0.02;
    return !sot_discrete_is_in_last_stage(self) && (self->now.error <= enough || has_stalled(self));
}

/* Potentials with u + v <= c whose objective exceeds every finite cost prove that no plan exists.
 */
static sot_status check_feasibility(sot_discrete *self)
{
    const sot_pairs *pairs = &self->pairs;
    const double ceiling = pairs->largest_cost + 1e3 * self->now.objective_noise;
    if (!pairs->has_forbidden || self->now.objective <= ceiling ||
        sot_has_relaxed_side(pairs->problem))
        return SOT_OK;
    double bound = 0;
    SOT_TRY(sot_sweeper_least_cost(self->sweeper, self->now.potential[SOT_TARGET], &bound));
    if (bound > ceiling)
        self->impasse = SOT_IMPASSE_INFEASIBLE;
    return SOT_OK;
}

static sot_status cross_gaps(sot_discrete *self)
{
    bool moved = false;
    SOT_TRY(sot_gaps_attend(self, &moved));
    if (!moved)
        return SOT_OK;
    const sot_stall_watch watch = self->watch;
    SOT_TRY(begin_stage(self, self->temperature, true));
    /* Bridges alone must not keep a job from ever stalling. */
    self->watch = watch;
    self->search.time = watch.time;
    return SOT_OK;
}

/* Goes on at epsilon while the error halves; else starts afresh, from a higher temperature. */
static sot_status judge_shortcut(sot_discrete *self)
{
    const double before = self->shortcut_error;
    const double error = self->now.error;
    self->shortcut_error = error > settled_error && error < before / 2 ? error : 0;
    if (before == 0 || error <= settled_error || self->shortcut_error > 0)
        return SOT_OK;
    memset(self->now.potential[SOT_TARGET], 0,
           self->pairs.sides[SOT_TARGET].count * sizeof(double));
    return begin_warm(self);
}

sot_status sot_discrete_step(void *solver, const sot_batch *batch)
{
    (void)batch;
    sot_discrete *self = solver;
    self->answered = false;
    if (self->debias)
        SOT_TRY(sot_debias_step(self->debias));
    if (self->impasse == SOT_IMPASSE_INFEASIBLE) {
        self->iterations++;
        return SOT_OK;
    }
    if (self->temperature == 0)
        SOT_TRY(begin(self));
    if (needs_double(self)) {
        self->single = false;
        SOT_TRY(begin_stage(self, self->temperature, true));
    } else if (may_cool(self)) {
        /* A stage that begins as good as solved needs no iteration. */
        do
            SOT_TRY(cool(self));
        while (!sot_discrete_is_in_last_stage(self) && self->now.error <= settled_error);
    }
    sot_sweeper_anchor(self->sweeper, self->now.potential[SOT_TARGET], self->temperature);
    const uint64_t before = self->iterations;
    SOT_TRY(self->method->advance(self));
    if (self->iterations == before) {
        self->now.error = INFINITY;
        return SOT_OK;
    }
    sot_stall_watch_note(&self->watch, self->now.error, self->now.objective,
                         self->now.objective_noise);
    SOT_TRY(judge_shortcut(self));
    SOT_TRY(cross_gaps(self));
    return check_feasibility(self);
}

sot_standing sot_discrete_standing(const void *solver)
{
    const sot_discrete *self = solver;
    const bool last_stage = sot_discrete_is_in_last_stage(self);
    const double error = fmax(self->now.error + self->now.error_noise, sot_gaps_bias(self));
    sot_standing standing = {.error_bound = last_stage ? error : INFINITY,
                             .stalled = self->impasse == SOT_IMPASSE_INFEASIBLE ||
                                        (last_stage && !self->single && has_stalled(self)),
                             .iterations = self->iterations,
                             .epsilon = self->epsilon};
    if (self->debias) {
        standing.error_bound = fmax(standing.error_bound, sot_debias_error(self->debias));
        standing.stalled = standing.stalled && !sot_debias_is_busy(self->debias);
    }
    return standing;
}

void sot_discrete_describe(void *solver, const sot_state_visitor *visitor)
{
    sot_discrete *self = solver;
    sot_iterate *now = &self->now;
    const size_t points = self->pairs.sides[SOT_SOURCE].count + self->pairs.sides[SOT_TARGET].count;
    sot_state_array(visitor, "potentials", SOT_FIELD_FLOAT64, now->potential[SOT_SOURCE], points);
    sot_state_array(visitor, "masses", SOT_FIELD_FLOAT64, now->mass[SOT_SOURCE], points);
    sot_state_array(visitor, "slopes", SOT_FIELD_FLOAT64, now->slope[SOT_SOURCE], points);
    sot_state_real(visitor, "objective", &now->objective);
    sot_state_real(visitor, "objective_noise", &now->objective_noise);
    sot_state_real(visitor, "error", &now->error);
    sot_state_real(visitor, "error_noise", &now->error_noise);
    sot_state_real(visitor, "temperature", &self->temperature);
    sot_state_count(visitor, "prelude", &self->prelude);
    sot_state_count(visitor, "iterations", &self->iterations);
    sot_state_count(visitor, "single", &self->single);
    sot_state_count(visitor, "listed", &self->listed);
    sot_state_count(visitor, "impasse", &self->impasse);
    sot_stall_watch_describe(&self->watch, visitor);
    sot_state_optional(visitor, "islands/stranded", &self->search.stranded, 1, INFINITY);
    sot_state_optional(visitor, "islands/error", &self->search.error, 1, INFINITY);
    sot_state_optional(visitor, "islands/time", &self->search.time, 1, 0);
    sot_state_optional(visitor, "shortcut_error", &self->shortcut_error, 1, 0);
    sot_sweeper_describe(self->sweeper, visitor);
    if (self->debias)
        sot_debias_describe(self->debias, visitor);
    if (self->method->describe)
        self->method->describe(self, visitor);
}

sot_status sot_discrete_restored(void *solver)
{
    sot_discrete *self = solver;
    self->answered = false;
    bool sound = self->temperature >= 0 && isfinite(self->temperature);
    SOT_EACH_SIDE (side)
        for (size_t i = 0; i < self->pairs.sides[side].count; i++)
            sound = sound && isfinite(self->now.potential[side][i]);
    if (!sound)
        return SOT_FAIL(SOT_ERROR_DAMAGED, "the saved potentials are not finite");
    sot_iterate_set_required(&self->now, &self->pairs);
    return self->method->restored ? self->method->restored(self) : SOT_OK;
}
