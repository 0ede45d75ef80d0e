/* Unregularised transport between two samplers under the squared distance. The optimal map is the
 * gradient of a convex function (Brenier 1991), which a network learns. */
#include "lib/core/options.h"
#include "lib/core/random.h"
#include "lib/core/team.h"
#include "lib/estimation/budget.h"
#include "lib/estimation/far_rows.h"
#include "lib/solvers/continuous/brenier/map.h"
#include "lib/solvers/continuous/brenier/validator.h"

#include <math.h>

enum {
    /* Pairs an update, for each process. Fewer learn more from each pair, and spend more of the
     * time on the optimiser. Round counts let budgets be met exactly. */
    SHARE = 500,
    FEWEST_PAIRS = 16,
    MOST_PAIRS = 1 << 16,
    /* Its last part is validated. A larger pilot gives a better whitening, and a later first
       result. */
    PILOT = 16000,
    PILOT_PARTS = 4,
    /* Before so many steps the map may not have begun to move, and its drift says nothing. */
    TRUSTED_STEPS = 32,
    MOST_UNITS = 1024
};
/* Without --tol, a run takes the usual pairs, or the fewest if its error is by then as fine as
 * this; without a budget either, no more than the most. More pairs give a better map, later. */
#define DEFAULT_TOL 0.02
static const double FINE_ERROR = 3e-4;
static const double FEWEST_RUN = 1e6, USUAL_RUN = 8e6, MOST_RUN = 32e6;
/* Of the pairs so far, about those that the newest window spans. */
static const double VALIDATED_SHARE = 0.1;
/* At a lower share of its rate, the learning would not get anywhere. */
static const double LEAST_RATE_MULTIPLIER = 1e-3;

typedef struct brenier {
    sot_pool pool;
    const sot_problem *problem;
    size_t batch; /* of a step, over the team */
    uint64_t steps;
    double pairs;
    sot_model model;
    sot_joint_whitening whitening;
    sot_workspaces spaces;
    sot_learner learner;
    sot_validation validation;
    sot_validator validator;
} brenier;

static size_t largest_request(const void *solver)
{
    const brenier *self = solver;
    return sot_max_size(self->batch, PILOT);
}

static sot_status check_options(const sot_problem *problem, size_t ranks)
{
    const sot_options *options = problem->options;
    if (!sot_is_squared_distance(&problem->cost))
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "method brenier needs the squared distance; for another cost use an "
                        "epsilon above 0 with rff, or ⟦atoms=N⟧ with asgd");
    if (options->epsilon > 0 || options->relative_epsilon > 0)
        return SOT_FAIL(
            SOT_ERROR_ARGUMENT,
            "method brenier solves the problem at epsilon 0; above it, use ⟦method=rff⟧");
    if (options->batch &&
        (options->batch < FEWEST_PAIRS * ranks || options->batch > MOST_PAIRS * ranks))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "method brenier needs a ⟦batch⟧ from %zu to %zu",
                        FEWEST_PAIRS * ranks, MOST_PAIRS * ranks);
    if (options->features == 1 || options->features > MOST_UNITS)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "method brenier needs ⟦features⟧ from 2 to %d",
                        MOST_UNITS);
    return SOT_OK;
}

static sot_status set_up(void *solver, const void *problem)
{
    brenier *self = solver;
    self->problem = problem;
    const sot_options *options = self->problem->options;
    const size_t ranks = options->team ? (size_t)options->team->ranks : 1;
    const sot_isa isa = sot_isa_chosen();
    SOT_TRY(check_options(problem, ranks));
    self->batch = SOT_BATCH_PARTS * (options->batch ? options->batch : SHARE * ranks);
    sot_pool *pool = &self->pool;
    sot_model_init(&self->model, pool, self->problem->dim, options->features, isa);
    sot_joint_whitening_init(&self->whitening, pool, self->problem->dim, isa);
    sot_workspaces_init(&self->spaces, pool, &self->model, &self->whitening,
                        self->problem->threads);
    sot_learner_init(&self->learner, pool, &self->spaces, options);
    sot_validation_init(&self->validation, pool, &self->spaces, largest_request(self));
    sot_validator_init(&self->validator, pool, &self->learner, &self->problem->correlation);
    return sot_pool_status(pool);
}

static void destroy(void *solver)
{
    sot_pool_free(&((brenier *)solver)->pool);
}

static sot_status create(const sot_problem *problem, void **solver)
{
    return sot_create_pooled(sizeof(brenier), set_up, problem, destroy, solver);
}

static sot_batch_request request(const void *solver)
{
    const brenier *self = solver;
    if (self->steps == 0)
        return (sot_batch_request){.counts = {PILOT, PILOT}, .replicated = true};
    return (sot_batch_request){.counts = {self->batch, self->batch},
                               .held_back = sot_validator_is_due(&self->validator, self->steps)};
}

static sot_status learn(brenier *self, const sot_batch *batch, const sot_team *team,
                        sot_update_sums updates[SOT_BATCH_PARTS])
{
    for (size_t part = 0; part < SOT_BATCH_PARTS; part++) {
        const sot_batch slice =
            sot_batch_slice(batch, self->model.dim, part, part + 1, SOT_BATCH_PARTS);
        SOT_TRY(sot_learner_learn(&self->learner, &slice, team, &updates[part]));
    }
    return SOT_OK;
}

/* Rows that are held back are never learnt from, and no others are validated on. */
static sot_status advance(brenier *self, const sot_batch *batch, const sot_team *team)
{
    const bool holds_back = sot_validator_holds_back(&self->validator);
    const bool validates =
        sot_validator_is_due(&self->validator, self->steps) && !(holds_back && self->steps == 0);
    const bool learns = !(validates && holds_back);
    const sot_rivals rivals = sot_validator_begin(&self->validator, self->steps);
    sot_validation_sums sums;
    sot_update_sums updates[SOT_BATCH_PARTS];
    if (validates) {
        sot_rng rng =
            sot_rng_for_block(self->problem->options->seed, SOT_PURPOSE_SOLVER, self->steps, 1);
        SOT_TRY(sot_validate(&self->validation, &rivals, batch, &rng, &sums));
        SOT_TRY(
            sot_team_combine(team, SOT_COMBINE_SUM, (double *)&sums, sizeof sums / sizeof(double)));
    }
    if (learns)
        SOT_TRY(learn(self, batch, team, updates));
    sot_validator_end(&self->validator, self->steps, validates ? &sums : NULL,
                      learns ? updates : NULL);
    if (self->steps > 0)
        for (size_t part = 0; part < SOT_BATCH_PARTS; part++)
            self->pairs += learns ? updates[part].count : sums.parts[part].count;
    return SOT_OK;
}

/* Every process of a team does the same here. */
static sot_status start(brenier *self, const sot_batch *pilot)
{
    const size_t dim = self->model.dim;
    const sot_options *options = self->problem->options;
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        self->validator.held_back[side] = self->problem->populations[side].held_back;
    SOT_TRY(sot_team_combine(options->team, SOT_COMBINE_MAX, self->validator.held_back, 2));
    const sot_batch fitted = sot_batch_slice(pilot, dim, 0, PILOT_PARTS - 1, PILOT_PARTS);
    SOT_TRY(sot_joint_whitening_fit(&self->whitening, &fitted));
    sot_model_set_levels(&self->model, self->whitening.deviations);
    sot_rng rng = sot_rng_for_block(options->seed, SOT_PURPOSE_SOLVER, 0, 0);
    sot_validator_start(&self->validator, &rng);
    for (size_t part = 0; part < PILOT_PARTS; part++) {
        const sot_batch slice = sot_batch_slice(pilot, dim, part, part + 1, PILOT_PARTS);
        sot_update_sums updates[SOT_BATCH_PARTS];
        SOT_TRY(part + 1 < PILOT_PARTS ? learn(self, &slice, NULL, updates)
                                       : advance(self, &slice, NULL));
    }
    self->pairs = (double)sot_batch_pairs(pilot);
    return SOT_OK;
}

static sot_status step(void *solver, const sot_batch *batch)
{
    brenier *self = solver;
    SOT_TRY(self->steps == 0 ? start(self, batch)
                             : advance(self, batch, self->problem->options->team));
    self->steps++;
    return SOT_OK;
}

typedef enum stall { NO_STALL, ROWS_USED_UP, UNSTABLE, PLATEAU } stall;

static stall stall_of(const brenier *self)
{
    const bool is_timid = self->learner.rate_multiplier < LEAST_RATE_MULTIPLIER;
    if (sot_validator_holds_back(&self->validator) &&
        (is_timid || (double)self->steps > 2 * self->validator.appraisal.step + 2 * TRUSTED_STEPS))
        return ROWS_USED_UP;
    if (is_timid)
        return UNSTABLE;
    return self->validator.has_plateau > 0 ? PLATEAU : NO_STALL;
}

static bool is_trusted(const brenier *self)
{
    return self->validator.appraisal.step >= TRUSTED_STEPS ||
           (self->validator.appraisal.step > 0 && stall_of(self) == ROWS_USED_UP);
}

static sot_standing standing(const void *solver)
{
    const brenier *self = solver;
    const sot_map_error found = sot_validator_error(&self->validator);
    const bool stalled = stall_of(self) != NO_STALL;
    const double usual = found.bound <= FINE_ERROR ? FEWEST_RUN : USUAL_RUN;
    return (sot_standing){.error_bound = is_trusted(self) ? found.bound : INFINITY,
                          .stalled = stalled,
                          .is_brief = !stalled && self->pairs < usual,
                          .is_long = self->pairs >= MOST_RUN,
                          .measured_samples = self->pairs * VALIDATED_SHARE,
                          .measurement = self->validator.appraisal.step,
                          .iterations = self->steps};
}

static const char *advice_for(const brenier *self)
{
    switch (stall_of(self)) {
    case ROWS_USED_UP:
        return "more learning no longer improves the map on the rows that were held back; for a "
               "better map give more rows";
    case UNSTABLE:
        return "the learning keeps going astray, even in small steps; transform the data, or draw "
               "atoms from the target with ⟦atoms⟧";
    case PLATEAU:
        return "the marginal error has stopped falling: the network is too small, or no map "
               "exists, as from a source on a lower-dimensional set; raise ⟦features⟧, or swap the "
               "two sides";
    default:
        if (self->pairs >= MOST_RUN)
            return "the marginal error is still above the tolerance; resume with ⟦tol⟧ or a larger "
                   "budget to go on";
        return is_trusted(self)
                   ? NULL
                   : "stopped too early to know how far the value is below the truth, so its "
                     "standard error allows for any plan; resume with a larger budget";
    }
}

/* Rows that were held back are drawn again and again, which the batch means cannot see. */
static sot_error_budget value_error(const brenier *self, double shortfall)
{
    const sot_problem *problem = self->problem;
    const sot_appraisal *appraisal = &self->validator.appraisal;
    sot_error_budget error = {
        {appraisal->value_stderr, [SOT_BIAS_SHORTFALL] = problem->tuning.shortfall * shortfall}};
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        const double rows = self->validator.held_back[side];
        const sot_error_budget own = {
            {[SOT_NOISE_ROWS] = rows > 0 ? appraisal->deviations[side] / sqrt(rows) : 0,
             [SOT_BIAS_RARE_SAMPLES] =
                 sot_far_rows_bias(&problem->populations[side].far, SOT_FAR_SHELLS, &problem->cost,
                                   rows > 0 ? fmin(rows, appraisal->pairs) : appraisal->pairs)}};
        sot_budget_add(&error, 1, &own);
    }
    return error;
}

static sot_status report(void *solver, sot_report *result)
{
    const brenier *self = solver;
    const sot_appraisal *appraisal = &self->validator.appraisal;
    result->measured = appraisal->step > 0;
    if (!result->measured)
        return SOT_OK;
    const sot_map_error found = sot_validator_error(&self->validator);
    const double shortfall = is_trusted(self) ? found.shortfall : appraisal->ceiling / 2;
    result->value = result->transport_cost = appraisal->value;
    result->value_error = result->cost_error = value_error(self, shortfall);
    result->marginal_error = found.error;
    result->marginal_error_stderr = found.standard_error;
    sot_report_figure(result, "value_shortfall", is_trusted(self) ? shortfall : NAN);
    sot_report_figure(result, "sliced_error", found.sliced);
    result->advice = advice_for(self);
    if (self->problem->populations[SOT_SOURCE].is_file &&
        self->problem->populations[SOT_TARGET].is_file)
        result->warning = "brenier estimates the distance between the populations behind the two "
                          "sets of rows; ⟦method=exact⟧ gives that between the rows themselves";
    return SOT_OK;
}

static void describe(void *solver, const sot_state_visitor *visitor)
{
    brenier *self = solver;
    sot_state_count(visitor, "steps", &self->steps);
    SOT_STATE_MEMBER(visitor, self, pairs);
    sot_joint_whitening_describe(&self->whitening, SOT_STATE_GROUP(visitor, "chart"));
    sot_learner_describe(&self->learner, SOT_STATE_GROUP(visitor, "learner"));
    sot_validator_describe(&self->validator, SOT_STATE_GROUP(visitor, "validator"));
}

static sot_status restored(void *solver)
{
    brenier *self = solver;
    sot_joint_whitening_restored(&self->whitening);
    sot_model_set_levels(&self->model, self->whitening.deviations);
    sot_learner_restored(&self->learner);
    sot_validator_restored(&self->validator);
    return SOT_OK;
}

static sot_status map(void *solver, const sot_map_request *wanted)
{
    const brenier *self = solver;
    return sot_brenier_map(&self->spaces, self->validator.snapshots[SOT_RESULT].weights,
                           self->validator.appraisal.target_mean, wanted);
}

const sot_solver_ops sot_brenier_ops = {
    .name = "brenier",
    .method = SOT_METHOD_BRENIER,
    .family = SOT_FAMILY_CONTINUOUS,
    .epsilons = SOT_EPSILON_ZERO,
    .holds_rows_back = true,
    .options = "epsilon relative-epsilon jitter step batch features max-samples team",
    .regs = 1U << SOT_REG_ENTROPY,
    .default_tol = DEFAULT_TOL,
    .create = create,
    .destroy = destroy,
    .largest_request = largest_request,
    .request = request,
    .step = step,
    .standing = standing,
    .report = report,
    .describe = describe,
    .restored = restored,
    .map = map};
