/* Averaged, preconditioned SGD on the dual, over random Fourier features. */
#include "lib/core/options.h"
#include "lib/core/random.h"
#include "lib/core/team.h"
#include "lib/regularisers/divergence.h"
#include "lib/solvers/continuous/mapping.h"
#include "lib/solvers/continuous/pilot.h"
#include "lib/solvers/continuous/rff/rff_model.h"

#include <math.h>

/* The last quarter of the pilot is held out, in parts, so that even one step has error bars.
 * Holding out more would steady those, and leave less to fit to. */
enum { PILOT_PARTS = 32, FITTED_PARTS = 24 };
/* Bounds on a process's share of a batch: it must have halves, and a step must end soon. */
enum { FEWEST_POINTS = 4, MOST_POINTS = 1 << 16 };

typedef struct rff {
    sot_pool pool;
    const sot_problem *problem;
    size_t batch, share, pilot; /* `share` is the most of a batch that one process gets */
    uint64_t steps;
    sot_rff_model models[SOT_DIVERGENCE_TERMS];
    size_t models_count;
    double *sums; /* a sot_rff_model_sums for each model */
    sot_pairing *pairing;
    sot_reservoir reservoir;
    sot_mapper mapper;
    char advice[SOT_MESSAGE_SIZE];
} rff;

/* All pairs of a batch are formed, so a larger one gives less noisy masses at more work a sample.
 * In more dimensions fewer pairs are near each other; long points and callbacks make each
 * dearer. */
static size_t default_share(const sot_problem *problem)
{
    const size_t dim = problem->dim;
    const size_t share = dim <= 3 ? (size_t)128 << dim : dim <= 128 ? 2048 : 1024;
    return problem->cost.kind == SOT_COST_CALLBACK ? sot_min_size(share, 512) : share;
}

static sot_status choose_sizes(rff *self)
{
    const sot_options *options = self->problem->options;
    const size_t dim = self->problem->dim;
    const size_t ranks = options->team ? (size_t)options->team->ranks : 1;
    self->batch = options->batch ? options->batch : default_share(self->problem) * ranks;
    if (self->batch < FEWEST_POINTS * ranks || self->batch > MOST_POINTS * ranks)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "method rff needs a ⟦batch⟧ from %zu to %zu",
                        FEWEST_POINTS * ranks, MOST_POINTS * ranks);
    self->share = sot_ceil_div(self->batch, ranks);
    /* A larger pilot fits the whitening and the features better, and delays the first step. */
    self->pilot = dim == 1 ? 2048 : dim == 2 || dim > 128 ? 8192 : 16384;
    return SOT_OK;
}

static size_t largest_request(const void *solver)
{
    const rff *self = solver;
    return sot_max_size(self->batch, self->pilot);
}

static sot_status set_up(void *solver, const void *problem)
{
    rff *self = solver;
    self->problem = problem;
    SOT_TRY(choose_sizes(self));
    self->models_count = self->problem->options->debias ? SOT_DIVERGENCE_TERMS : 1;
    for (size_t model = 0; model < self->models_count; model++) {
        const sot_rff_model_spec spec = {.problem = self->problem,
                                         .batch =
                                             model == SOT_BETWEEN ? self->share : self->share / 2,
                                         .capacity = largest_request(self),
                                         .is_onto_itself = model != SOT_BETWEEN};
        SOT_TRY(sot_rff_model_init(&self->models[model], &self->pool, &spec));
    }
    self->sums = SOT_NEW(&self->pool, double,
                         self->models_count *sot_rff_model_sums_size(&self->models[SOT_BETWEEN]));
    sot_reservoir_init(&self->reservoir, &self->pool, self->problem, self->batch);
    SOT_TRY(sot_pool_status(&self->pool));
    return sot_pairing_create(&self->pool, self->problem,
                              sot_max_size(self->batch, self->pilot / PILOT_PARTS + 1),
                              self->models[SOT_BETWEEN].closed_form.exact, &self->pairing);
}

static void destroy(void *solver)
{
    rff *self = solver;

    sot_mapper_clear(&self->mapper);
    sot_pool_free(&self->pool);
}

static sot_status create(const sot_problem *problem, void **solver)
{
    return sot_create_pooled(sizeof(rff), set_up, problem, destroy, solver);
}

static sot_batch_request request(const void *solver)
{
    const rff *self = solver;
    const size_t count = self->steps == 0 ? self->pilot : self->batch;
    return (sot_batch_request){.counts = {count, count}, .replicated = self->steps == 0};
}

/* With --debias, each side is also transported onto itself: half a batch onto the other half. */
static sot_batch batch_for(const rff *self, size_t model, const sot_batch *batch)
{
    if (model == SOT_BETWEEN)
        return *batch;
    const sot_side side = sot_divergence_measure(model, SOT_SOURCE);
    const size_t half = sot_max_size(batch->counts[side] / 2, batch->counts[side] > 0);
    const double *points = batch->points[side];
    return (sot_batch){{points, points + (batch->counts[side] - half) * self->problem->dim},
                       {half, half}};
}

static sot_rff_model_sums *sums_of(const rff *self, size_t model)
{
    return (sot_rff_model_sums *)(self->sums +
                                  model * sot_rff_model_sums_size(&self->models[SOT_BETWEEN]));
}

/* A failure shows in the sums, so that the whole team sees it, with its state untouched. */
static sot_status measure(rff *self, const sot_batch *batch, const sot_team *team)
{
    for (size_t model = 0; model < self->models_count; model++) {
        const sot_batch own = batch_for(self, model, batch);
        SOT_TRY(
            sot_rff_model_measure(&self->models[model], self->pairing, &own, sums_of(self, model)));
    }
    const size_t size = self->models_count * sot_rff_model_sums_size(&self->models[SOT_BETWEEN]);
    SOT_TRY(sot_team_combine(team, SOT_COMBINE_SUM, self->sums, size));
    double probe = 0;
#pragma omp simd reduction(+ : probe)
    for (size_t n = 0; n < size; n++)
        probe += 0 * self->sums[n];
    return probe == 0 ? SOT_OK : SOT_FAIL(SOT_ERROR_NUMERIC, SOT_BAD_COST_MESSAGE);
}

static void record(rff *self)
{
    double values[SOT_DIVERGENCE_TERMS];
    size_t recorded = 0;
    for (size_t model = 0; model < self->models_count; model++)
        if (sums_of(self, model)->seen.count > 0)
            values[recorded++] = sot_rff_model_record(&self->models[model], sums_of(self, model));
    if (recorded == SOT_DIVERGENCE_TERMS)
        sot_estimates_add_divergence(&self->models[SOT_BETWEEN].estimates, sot_divergence(values),
                                     sums_of(self, SOT_BETWEEN)->seen.count);
}

static void learn(rff *self, size_t whole_batch)
{
    for (size_t model = 0; model < self->models_count; model++)
        if (sums_of(self, model)->seen.count > 0)
            sot_rff_model_learn(&self->models[model], sums_of(self, model),
                                model == SOT_BETWEEN ? whole_batch : whole_batch / 2);
}

/* The first, hot steps need no fresh samples. A stream that ended within the pilot will bring no
 * more, so it gets many. */
static sot_status replay(rff *self, const sot_batch *fitted, bool last, sot_rng *rng)
{
    /* More steps save fresh samples, but take time and fit the noise of the pilot. */
    enum { PASSES = 3, MOST_STEPS = 24, LAST_STEPS = 200 };
    const size_t count = sot_min_size(self->share, sot_batch_pairs(fitted));
    const size_t steps =
        last ? LAST_STEPS : sot_min_size(MOST_STEPS, PASSES * sot_batch_pairs(fitted) / count);
    for (size_t step = 0; step < steps; step++) {
        sot_batch batch = {.counts = {count, count}};
        for (int side = 0; side < 2; side++)
            batch.points[side] =
                fitted->points[side] +
                sot_rng_below(rng, fitted->counts[side] - count + 1) * self->problem->dim;
        SOT_TRY(measure(self, &batch, NULL));
        learn(self, count);
    }
    return SOT_OK;
}

/* Every process of a team does the same here. */
static sot_status start(rff *self, const sot_batch *pilot)
{
    const size_t dim = self->problem->dim;
    double epsilon = 0;
    SOT_TRY(sot_pilot_epsilon(self->problem, pilot, &epsilon));
    sot_rng rng = sot_rng_for_block(self->problem->options->seed, SOT_PURPOSE_SOLVER, 0, 0);
    const sot_batch fitted = sot_batch_slice(pilot, dim, 0, FITTED_PARTS, PILOT_PARTS);
    for (size_t model = 0; model < self->models_count; model++) {
        const sot_side side = sot_divergence_measure(model, SOT_SOURCE);
        const sot_side other = sot_divergence_measure(model, SOT_TARGET);
        const sot_batch own = {{fitted.points[side], fitted.points[other]},
                               {fitted.counts[side], fitted.counts[other]}};
        SOT_TRY(sot_rff_model_fit(&self->models[model], &own, epsilon, &rng));
    }
    SOT_TRY(replay(self, &fitted, sot_batch_pairs(pilot) < self->pilot, &rng));
    for (size_t part = FITTED_PARTS; part < PILOT_PARTS; part++) {
        const sot_batch held_out = sot_batch_slice(pilot, dim, part, part + 1, PILOT_PARTS);
        SOT_TRY(measure(self, &held_out, NULL));
        record(self);
    }
    return sot_reservoir_offer(&self->reservoir, pilot, NULL);
}

static sot_status step(void *solver, const sot_batch *batch)
{
    rff *self = solver;
    if (self->steps == 0) {
        SOT_TRY(start(self, batch));
    } else {
        const sot_team *team = self->problem->options->team;
        SOT_TRY(measure(self, batch, team));
        SOT_TRY(sot_reservoir_offer(&self->reservoir, batch, team));
        record(self);
        learn(self, self->batch);
    }
    self->steps++;
    return SOT_OK;
}

/* That of the problem with the largest error. An error close to the tolerance can take very long to
 * settle on one side of it. */
static sot_standing standing(const void *solver)
{
    const rff *self = solver;
    sot_standing all = {0};
    for (size_t model = self->models_count; model-- > 0;) {
        const sot_estimate_spec spec = sot_rff_model_estimate_spec(&self->models[model]);
        const sot_standing worst = all;
        all = sot_estimates_standing(&self->models[model].estimates, &spec);
        all.stalled = worst.error_bound > all.error_bound ? worst.stalled : all.stalled;
        all.error_bound = fmax(all.error_bound, worst.error_bound);
    }
    all.is_long = self->reservoir.seen >= 4 * (uint64_t)SOT_PATIENCE;
    all.iterations = self->steps;
    return all;
}

static sot_error_budget error_of(const rff *self, size_t model)
{
    const sot_estimate_spec spec = sot_rff_model_estimate_spec(&self->models[model]);
    return sot_estimates_error(&self->models[model].estimates, &spec);
}

static bool is_thin(const rff *self)
{
    bool thin = sot_schedule_is_starved(&self->models[SOT_BETWEEN].schedule);
    for (size_t model = 0; model < self->models_count; model++)
        thin |= sot_estimates_trend(&self->models[model].estimates) == SOT_TREND_TOO_NOISY;
    return thin;
}

/* `worst` is the error of the problem with the largest bias. */
static const char *advise(rff *self, const sot_error_budget *worst)
{
    const sot_options *options = self->problem->options;
    const sot_standing now = standing(self);
    const bool is_biased = sot_budget_bias(worst) > sot_budget_noise(worst);
    if (!now.stalled && !now.is_long && !is_biased)
        return NULL;
    char *text = self->advice;
    const size_t size = sizeof self->advice;
    const char *way_out = (now.stalled || now.is_long || is_thin(self)) &&
                                  sot_is_squared_distance(&self->problem->cost)
                              ? "; or drop the blur with ⟦epsilon=0⟧"
                              : "";
    if (is_biased && sot_budget_largest(worst) > SOT_BIAS_SHORTFALL)
        snprintf(text, size, "%s%s", sot_budget_advice(worst), way_out);
    else if (is_thin(self))
        snprintf(text, size,
                 "at this epsilon too few sampled pairs carry mass to correct the potentials, and "
                 "the standard errors may not cover the bias; raise ⟦epsilon⟧ or ⟦batch⟧ (now "
                 "%zu), or draw atoms from the target with ⟦atoms⟧%s",
                 self->batch, way_out);
    else if (now.stalled)
        snprintf(text, size,
                 "the marginal error has stopped falling: the basis is too small for this epsilon, "
                 "and the value is too low; raise ⟦features⟧ (now %zu) or ⟦epsilon⟧%s%s",
                 sot_feature_count_for(options, self->problem->dim),
                 options->bandwidth == SOT_AUTO ? "" : ", or leave out ⟦bandwidth⟧", way_out);
    else if (now.is_long)
        snprintf(text, size,
                 "the marginal error is still not clearly under the tolerance; resume with ⟦tol⟧ "
                 "or a larger budget to go on, or raise ⟦epsilon⟧ or ⟦features⟧%s",
                 way_out);
    else
        return sot_budget_advice(worst);
    return text;
}

static sot_status report(void *solver, sot_report *result)
{
    rff *self = solver;
    const sot_rff_model *between = &self->models[SOT_BETWEEN];
    const sot_estimate_spec spec = sot_rff_model_estimate_spec(between);
    result->epsilon =
        self->steps > 0 ? spec.epsilon : sot_real_or(self->problem->options->epsilon, 0);
    sot_estimates_report(&between->estimates, &spec, result);
    if (!result->measured)
        return SOT_OK;
    double biases[SOT_DIVERGENCE_TERMS] = {0};
    sot_error_budget worst = result->value_error;
    for (size_t model = 0; model < self->models_count; model++) {
        const sot_error_budget own = error_of(self, model);
        biases[model] = sot_budget_bias(&own);
        worst = biases[model] > fmax(sot_budget_bias(&worst), sot_budget_noise(&own)) ? own : worst;
    }
    /* The biases enter with opposite signs, so at worst those of one sign are left. */
    if (self->problem->options->debias)
        sot_estimates_report_divergence(&between->estimates, &spec,
                                        biases[SOT_BETWEEN] - fmin(sot_divergence(biases), 0),
                                        result);
    result->advice = advise(self, &worst);
    return SOT_OK;
}

static void describe(void *solver, const sot_state_visitor *visitor)
{
    static const char *const names[SOT_DIVERGENCE_TERMS] = {"model", "source_model",
                                                            "target_model"};
    rff *self = solver;
    sot_state_count(visitor, "steps", &self->steps);
    for (size_t model = 0; model < self->models_count; model++)
        sot_rff_model_describe(&self->models[model], SOT_STATE_GROUP(visitor, names[model]));
    sot_reservoir_describe(&self->reservoir, SOT_STATE_GROUP(visitor, "reservoir"));
}

static sot_status restored(void *solver)
{
    rff *self = solver;
    sot_mapper_clear(&self->mapper);
    for (size_t model = 0; model < self->models_count; model++) {
        sot_rff_model_set_frame(&self->models[model]);
        for (int side = 0; side < 2; side++)
            sot_learnt_features_restored(&self->models[model].learnt[side]);
    }
    return sot_reservoir_restored(&self->reservoir);
}

static void evaluate(void *model, sot_side side, const double *points, size_t count, double *values)
{
    sot_rff_model_potential(model, side, points, count, values);
}

static sot_status map(void *solver, const sot_map_request *wanted)
{
    rff *self = solver;
    sot_rff_model *model = &self->models[SOT_BETWEEN];
    const sot_potentials potentials = {evaluate, model, model->schedule.epsilon,
                                       sot_rff_model_precision(model), false};
    return sot_mapper_map(&self->mapper, self->problem, &self->reservoir, &potentials, wanted);
}

const sot_solver_ops sot_rff_ops = {
    .name = "rff",
    .method = SOT_METHOD_RFF,
    .family = SOT_FAMILY_CONTINUOUS,
    .options = "epsilon relative-epsilon jitter debias precision step batch features feature-map "
               "bandwidth max-samples team",
    .regs = 1U << SOT_REG_ENTROPY | 1U << SOT_REG_CHI2,
    .default_tol = SOT_CONTINUOUS_TOL,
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
