/* The life of the solver: its start, the batches that it asks for, and what it does with each. */
#include "lib/solvers/semidiscrete/asgd/asgd.h"

#include "lib/core/options.h"
#include "lib/core/team.h"
#include "lib/geometry/cost/cost.h"
#include "lib/solvers/semidiscrete/pilot.h"

#include <math.h>
#include <string.h>

enum {
    /* Samples held before the first step. More fix the scales better, which matters where they set
       epsilon. */
    PILOT = SOT_ASGD_PILOT,
    EPSILON_PILOT = 5000,
    /* Unit batches behind a refinement. More hand down better potentials. */
    REFINING_UNITS = 4,
    SQRT_BATCH = 1,           /* the paper's */
    SHORT_STREAM_BATCHES = 16 /* enough for the groups of one window */
};

static bool follows_paper(const sot_options *options)
{
    return options->schedule == SOT_SCHEDULE_SQRT;
}

static size_t pilot_size(const sot_options *options)
{
    if (options->epsilon == SOT_AUTO && options->relative_epsilon != 0)
        return EPSILON_PILOT;
    return follows_paper(options) && options->step != SOT_AUTO ? 0 : PILOT;
}

static size_t fixed_batch(const sot_options *options)
{
    return options->batch ? options->batch : follows_paper(options) ? SQRT_BATCH : 0;
}

static sot_status check_options(const sot_problem *problem)
{
    const sot_options *options = problem->options;
    const size_t atoms = problem->sides[SOT_TARGET].total;
    if (options->step != SOT_AUTO && !follows_paper(options))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "asgd takes ⟦step⟧ only with ⟦schedule=sqrt⟧");
    if (options->shard && options->reg == SOT_REG_CHI2)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "asgd does not take ⟦reg=chi2⟧ with ⟦shard⟧");
    if (options->shard && options->bracket)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "asgd does not take ⟦bracket⟧ with ⟦shard⟧");
    if (sot_is_unbalanced(options) &&
        (options->shard || follows_paper(options) || options->reg != SOT_REG_ENTROPY))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "asgd does not take ⟦unbalanced⟧ with ⟦%s⟧",
                        options->shard           ? "shard"
                        : follows_paper(options) ? "schedule=sqrt"
                                                 : "reg=chi2");
    if (options->warm_start && options->warm_start_count != atoms)
        return SOT_FAIL(SOT_ERROR_INPUT, "the warm start has %zu numbers, but there are %zu atoms",
                        options->warm_start_count, atoms);
    return SOT_OK;
}

/* Batches grow as the steps shrink, until they would leave the cache or gain no more speed. */
static size_t batch_limit(const sot_asgd *self)
{
    const double unit = fmin(sot_stepper_largest_unit(&self->atoms), 8 * self->atoms.cells);
    const double cached = 0x1p20 / (double)self->problem->dim;
    const double limit =
        fmax(sot_stepper_largest_unit(&self->atoms), fmin(2 * unit + 4096, cached));
    return (size_t)fmin(limit, fmax(32 * cached, 1024));
}

static bool may_coarsen(const sot_asgd *self)
{
    const sot_options *options = self->problem->options;
    return sot_atoms_are_worth_sorting(&self->atoms, self->problem) && !options->warm_start &&
           !follows_paper(options) && options->reg == SOT_REG_ENTROPY &&
           !sot_has_relaxed_side(self->problem);
}

static size_t largest_request(const void *solver)
{
    const sot_asgd *self = solver;
    const size_t refining = may_coarsen(self) ? batch_limit(self) : 0;
    return sot_max_size(sot_max_size(self->largest_batch, self->auditor.largest_batch),
                        sot_max_size(refining, pilot_size(self->problem->options)));
}

static sot_status set_up(void *solver, const void *spec)
{
    sot_asgd *self = solver;
    const sot_problem *problem = self->problem = spec;
    sot_pool *pool = &self->pool;
    SOT_TRY(check_options(problem));
    SOT_TRY(sot_atoms_init(&self->atoms, pool, problem));
    const size_t count = self->atoms.count;
    const size_t fixed = fixed_batch(problem->options);
    const size_t hot = (size_t)sot_stepper_hot_batch(problem, &self->atoms);
    self->largest_batch = fixed ? fixed : sot_max_size(batch_limit(self), hot);
    self->choices = problem->shares ? SOT_NEW(pool, size_t, self->largest_batch) : NULL;
    sot_stepper_init(&self->stepper, pool, problem, &self->atoms);
    sot_estimator_init(&self->estimator, pool, problem, &self->atoms);
    sot_coarsening_init(&self->coarsening, pool, problem, &self->stepper);
    self->auditor = sot_auditor_create(problem, &self->atoms);
    if (self->atoms.shards)
        sot_shards_init(&self->shards, pool, &self->atoms, self->largest_batch);
    self->row_centre = SOT_NEW(pool, double, problem->dim);
    if (self->atoms.cells < (double)self->atoms.cloud->total)
        self->pilot_capacity = SOT_ASGD_KEPT_PILOT * problem->dim;
    self->pilot_samples = SOT_NEW(pool, double, self->pilot_capacity);
    if (problem->penalties[SOT_SOURCE].inverse_penalty > 0)
        self->reweighted =
            (sot_reweighted_batch){.weights = {SOT_NEW(pool, double, self->largest_batch),
                                               SOT_NEW(pool, double, self->largest_batch)},
                                   .net_costs = SOT_NEW(pool, double, self->largest_batch)};
    self->sums = SOT_NEW(pool, double, SOT_ASGD_TOTALS + (SOT_PILOT_SCRATCH + 1) * count);
    SOT_TRY(sot_pool_status(pool));
    SOT_TRY(sot_geometry_create(pool,
                                (sot_geometry_spec){problem->cost, problem->dim, count,
                                                    self->largest_batch, problem->threads},
                                &self->geometry));
    sot_planner_init(&self->planner, pool, problem, &self->stepper, self->geometry);
    return sot_pool_status(pool);
}

static sot_status create(const sot_problem *problem, void **solver)
{
    return sot_create_pooled(sizeof(sot_asgd), set_up, problem, sot_destroy_pooled, solver);
}

/* Evens out batches so that they end on every count of one or two significant digits that is large
 * enough: budgets such as 4e6 are then met exactly, though the solver does not know them. */
static size_t towards_round_count(size_t seen, size_t batch)
{
    size_t spacing = 1000;
    while (spacing * 100 <= seen || spacing < 2 * batch)
        spacing *= 10;
    const size_t left = spacing - seen % spacing;
    return left / sot_ceil_div(left, batch);
}

static size_t next_batch(const sot_asgd *self)
{
    if (fixed_batch(self->problem->options))
        return self->largest_batch;
    const double wanted = fmin(sot_stepper_batch(&self->stepper), (double)self->largest_batch);
    return towards_round_count((size_t)self->estimator.samples_seen, (size_t)ceil(wanted));
}

static sot_derived_batch next_derived_batch(const sot_asgd *self)
{
    sot_derived_batch batch = sot_planner_plan(&self->planner, sot_stepper_batch(&self->stepper));
    if (batch.samples > 0)
        batch.samples = towards_round_count((size_t)self->estimator.samples_seen, batch.samples);
    return batch;
}

/* A whole number of fixed batches; or enough to end on a round count, if that leaves enough. */
static size_t inspection_batch(const sot_asgd *self)
{
    const size_t refining = (size_t)(REFINING_UNITS * self->stepper.unit_batch);
    const size_t wanted = self->auditor.due != 0
                              ? sot_auditor_batch(&self->auditor, &self->estimator)
                              : sot_min_size(refining, batch_limit(self));
    const size_t fixed = fixed_batch(self->problem->options);
    if (fixed)
        return sot_max_size(wanted / fixed, 1) * fixed;
    const size_t seen = (size_t)self->estimator.samples_seen;
    const size_t evened = towards_round_count(seen, wanted);
    return evened >= wanted / 2 ? evened : wanted;
}

static bool is_inspection_due(const sot_asgd *self)
{
    return self->auditor.due != 0 || sot_coarsening_is_due(&self->coarsening);
}

static sot_batch_request request(const void *solver)
{
    const sot_asgd *self = solver;
    if (is_inspection_due(self))
        return (sot_batch_request){
            .counts = {inspection_batch(self)}, .replicated = true, .is_lengthy = true};
    const size_t derived = next_derived_batch(self).samples;
    if (derived > 0)
        return (sot_batch_request){.derived = derived};
    if (self->stepper.cooling.phase != SOT_PHASE_UNSTARTED)
        return (sot_batch_request){.counts = {next_batch(self)},
                                   .replicated = self->problem->options->shard};
    const size_t pilot = pilot_size(self->problem->options);
    return (sot_batch_request){.counts = {pilot ? pilot : next_batch(self)}, .replicated = true};
}

static sot_status start(sot_asgd *self, const sot_cloud *samples)
{
    const sot_problem *problem = self->problem;
    const sot_options *options = problem->options;
    self->is_sorted = sot_atoms_are_worth_sorting(&self->atoms, problem);
    if (self->is_sorted != 0)
        SOT_TRY(sot_atoms_sort(&self->atoms, &self->pool, problem));
    sot_cloud_centre(samples, problem->dim, self->row_centre);
    self->pilot_numbers = sot_min_size(self->pilot_capacity, samples->count * problem->dim);
    memcpy(self->pilot_samples, samples->points, self->pilot_numbers * sizeof(double));
    sot_asgd_pack_atoms(self, SOT_PRECISION_DOUBLE);

    sot_pilot pilot;
    double *hot = self->sums + SOT_PILOT_SCRATCH * self->atoms.count;
    SOT_TRY(
        sot_pilot_measure(problem, &self->atoms, self->geometry, samples, self->sums, hot, &pilot));
    const double epsilon = sot_epsilon_for(options, pilot.spread);
    /* The value is a small difference of terms of the size of epsilon. */
    if (epsilon > (options->precision == SOT_PRECISION_SINGLE ? 1e3 : 1e10) * pilot.spread)
        return SOT_FAIL(
            SOT_ERROR_ARGUMENT,
            "an epsilon of %g is too large for the precision, as the costs vary by only %g",
            epsilon, pilot.spread);
    double *warm = options->warm_start ? self->sums : NULL;
    for (size_t j = 0; warm && j < self->atoms.count; j++)
        warm[j] = options->warm_start[self->atoms.cloud->first + sot_atoms_row(&self->atoms, j)];
    if (follows_paper(options))
        sot_stepper_start_sqrt(&self->stepper, epsilon,
                               sot_real_or(options->step, pilot.cost_scale), warm);
    else
        sot_stepper_start(&self->stepper, epsilon, pilot.cost_scale, hot, warm);
    SOT_TRY(sot_asgd_update_precision(self));
    SOT_TRY(sot_estimator_open(&self->estimator, &self->stepper));
    if (may_coarsen(self))
        sot_coarsening_begin(&self->coarsening);
    return SOT_OK;
}

static sot_status step(void *solver, const sot_batch *batch)
{
    sot_asgd *self = solver;
    const sot_options *options = self->problem->options;
    const sot_cloud samples = {.count = batch->counts[SOT_SOURCE],
                               .points = batch->points[SOT_SOURCE]};
    const bool starts = self->stepper.cooling.phase == SOT_PHASE_UNSTARTED;
    if (!starts && !is_inspection_due(self))
        return sot_asgd_learn(
            self, &(sot_lesson){samples.points, samples.count, next_derived_batch(self)},
            options->shard ? NULL : options->team);
    if (samples.count == 0)
        return SOT_OK;

    /* A pilot, or the samples of an audit or a refinement, then serve as ordinary batches. */
    if (starts)
        SOT_TRY(start(self, &samples));
    if (self->auditor.due != 0)
        SOT_TRY(sot_auditor_run(&self->auditor, &samples, self->row_centre,
                                (sot_precision)self->precision, &self->stepper, &self->estimator));
    if (sot_coarsening_is_due(&self->coarsening))
        SOT_TRY(sot_coarsening_refine(&self->coarsening, self->geometry, &samples));
    SOT_TRY(sot_asgd_update_precision(self));
    /* A stream that ends within the pilot is cut finer, to give the estimator its groups. */
    const bool is_short = starts && samples.count < PILOT && !fixed_batch(options);
    const size_t longest =
        is_short ? sot_max_size(samples.count / SHORT_STREAM_BATCHES, 1) : SIZE_MAX;
    for (size_t done = 0, count = 0; done < samples.count; done += count) {
        count = sot_min_size(sot_min_size(next_batch(self), longest), samples.count - done);
        SOT_TRY(sot_asgd_learn(
            self, &(sot_lesson){.rows = samples.points + done * self->problem->dim, .count = count},
            NULL));
    }
    return SOT_OK;
}

static sot_standing standing(const void *solver)
{
    const sot_asgd *self = solver;
    return (sot_standing){.error_bound = self->auditor.due != 0
                                             ? INFINITY
                                             : sot_estimator_error_bound(&self->estimator),
                          .stalled = self->estimator.stalled != 0,
                          .measured_samples = self->estimator.closed[0].span,
                          .measurement = self->estimator.window.start,
                          .iterations = self->stepper.steps,
                          .epsilon = self->stepper.cooling.epsilon};
}

static void describe(void *solver, const sot_state_visitor *visitor)
{
    sot_asgd *self = solver;
    sot_state_count(visitor, "precision", &self->precision);
    sot_state_array(visitor, "row_centre", SOT_FIELD_FLOAT64, self->row_centre, self->problem->dim);
    sot_state_some(visitor, "witnesses", self->pilot_samples, self->pilot_capacity,
                   &self->pilot_numbers, false);
    sot_stepper_describe(&self->stepper, SOT_STATE_GROUP(visitor, "stepper"));
    sot_estimator_describe(&self->estimator, SOT_STATE_GROUP(visitor, "estimator"));
    sot_auditor_describe(&self->auditor, SOT_STATE_GROUP(visitor, "auditor"));
    sot_planner_describe(&self->planner, SOT_STATE_GROUP(visitor, "deriver"));
    sot_importance_describe(&self->importance, SOT_STATE_GROUP(visitor, "tilt"));
    sot_state_optional(visitor, "is_sorted", &self->is_sorted, 1, 0);
    sot_coarsening_describe(&self->coarsening, visitor);
    sot_state_optional(visitor, "has_far_stratum", &self->far.is_in_use, 1, 0);
}

static sot_status restored(void *solver)
{
    sot_asgd *self = solver;
    const sot_stepper *stepper = &self->stepper;
    if (stepper->cooling.phase > SOT_PHASE_SQRT || self->precision > SOT_PRECISION_DOUBLE ||
        (self->is_sorted != 0 && self->problem->dim > SOT_BOX_DIM) ||
        !(stepper->unit_batch >= 1 && stepper->settled_time >= 0 &&
          self->estimator.samples_seen >= 0 &&
          (self->planner.batches == 0 || self->planner.noise > 0)))
        return SOT_FAIL(SOT_ERROR_DAMAGED, "the saved state of asgd makes no sense");
    if (self->is_sorted != 0)
        SOT_TRY(sot_atoms_sort(&self->atoms, &self->pool, self->problem));
    sot_estimator_find_required(&self->estimator);
    SOT_TRY(sot_coarsening_restored(&self->coarsening));
    if (stepper->cooling.phase != SOT_PHASE_UNSTARTED)
        sot_asgd_pack_atoms(self, (sot_precision)self->precision);
    return SOT_OK;
}

const sot_solver_ops sot_asgd_ops = {
    .name = "asgd",
    .method = SOT_METHOD_ASGD,
    .epsilons = SOT_EPSILON_ANY,
    .family = SOT_FAMILY_SEMIDISCRETE,
    .options = "epsilon relative-epsilon atoms jitter precision schedule step batch shard "
               "warm-start max-samples team bracket unbalanced",
    .regs = 1U << SOT_REG_ENTROPY | 1U << SOT_REG_CHI2,
    .default_tol = 1e-3,
    .create = create,
    .destroy = sot_destroy_pooled,
    .largest_request = largest_request,
    .request = request,
    .step = step,
    .standing = standing,
    .report = sot_asgd_report,
    .bracket_request = sot_asgd_bracket_request,
    .bracket = sot_asgd_bracket,
    .describe = describe,
    .restored = restored,
    .potential = sot_asgd_potential,
    .map = sot_asgd_map,
};
