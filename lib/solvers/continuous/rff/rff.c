/* Averaged, preconditioned SGD on the dual, over random Fourier features. */
#include "lib/core/options.h"
#include "lib/core/random.h"
#include "lib/core/team.h"
#include "lib/solvers/continuous/mapping.h"
#include "lib/solvers/continuous/pilot.h"
#include "lib/solvers/continuous/rff/rff_model.h"

#include <math.h>

/* With --debias, each side is also transported onto itself: half a batch onto the other half. */
enum { BETWEEN, SOURCE_ITSELF, TARGET_ITSELF, MOST_MODELS };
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
    sot_rff_model models[MOST_MODELS];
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
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "method rff needs a --batch from %zu to %zu",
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
    self->models_count = self->problem->options->debias ? MOST_MODELS : 1;
    for (size_t model = 0; model < self->models_count; model++) {
        const sot_rff_model_spec spec = {
            .problem = self->problem,
            .batch = model == BETWEEN ? self->share : self->share / 2,
            .capacity = largest_request(self),
            .patience = model == BETWEEN ? SOT_PATIENCE : SOT_PATIENCE / 2.0,
            .symmetric = model != BETWEEN && self->problem->cost.kind != SOT_COST_CALLBACK};
        SOT_TRY(sot_rff_model_init(&self->models[model], &self->pool, &spec));
    }
    self->sums = SOT_NEW(&self->pool, double,
                         self->models_count *sot_rff_model_sums_size(&self->models[BETWEEN]));
    sot_reservoir_init(&self->reservoir, &self->pool, self->problem, self->batch);
    SOT_TRY(sot_pool_status(&self->pool));
    return sot_pairing_create(&self->pool, self->problem,
                              sot_max_size(self->batch, self->pilot / PILOT_PARTS + 1),
                              self->models[BETWEEN].closed_form.exact, &self->pairing);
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

static sot_batch batch_for(const rff *self, size_t model, const sot_batch *batch)
{
    if (model == BETWEEN)
        return *batch;
    const sot_side side = model == SOURCE_ITSELF ? SOT_SOURCE : SOT_TARGET;
    const size_t half = sot_max_size(batch->counts[side] / 2, batch->counts[side] > 0);
    const double *points = batch->points[side];
    return (sot_batch){{points, points + (batch->counts[side] - half) * self->problem->dim},
                       {half, half}};
}

static sot_rff_model_sums *sums_of(const rff *self, size_t model)
{
    return (sot_rff_model_sums *)(self->sums +
                                  model * sot_rff_model_sums_size(&self->models[BETWEEN]));
}

/* A failure shows in the sums, so that the whole team sees it, with its state untouched. */
static sot_status measure(rff *self, const sot_batch *batch, const sot_team *team)
{
    for (size_t model = 0; model < self->models_count; model++) {
        const sot_batch own = batch_for(self, model, batch);
        SOT_TRY(
            sot_rff_model_measure(&self->models[model], self->pairing, &own, sums_of(self, model)));
    }
    const size_t size = self->models_count * sot_rff_model_sums_size(&self->models[BETWEEN]);
    SOT_TRY(sot_team_combine(team, SOT_COMBINE_SUM, self->sums, size));
    double probe = 0;
#pragma omp simd reduction(+ : probe)
    for (size_t n = 0; n < size; n++)
        probe += 0 * self->sums[n];
    return probe == 0 ? SOT_OK : SOT_FAIL(SOT_ERROR_NUMERIC, SOT_BAD_COST_MESSAGE);
}

static void record(rff *self)
{
    double divergence = 0;
    size_t recorded = 0;
    for (size_t model = 0; model < self->models_count; model++)
        if (sums_of(self, model)->seen.count > 0) {
            divergence += (model == BETWEEN ? 1 : -0.5) *
                          sot_rff_model_record(&self->models[model], sums_of(self, model));
            recorded++;
        }
    if (recorded == MOST_MODELS)
        sot_estimates_add_divergence(&self->models[BETWEEN].estimates, divergence,
                                     sums_of(self, BETWEEN)->seen.count);
}

static void learn(rff *self, size_t whole_batch)
{
    for (size_t model = 0; model < self->models_count; model++)
        if (sums_of(self, model)->seen.count > 0)
            sot_rff_model_learn(&self->models[model], sums_of(self, model),
                                model == BETWEEN ? whole_batch : whole_batch / 2);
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
        const size_t side = model == TARGET_ITSELF;
        const size_t other = model == BETWEEN ? SOT_TARGET : side;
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

/* An error close to the tolerance can take very long to settle on one side of it. A run that was
 * given neither a tolerance nor a budget does not wait for that. */
static bool has_run_long_enough(const rff *self)
{
    const sot_options *options = self->problem->options;
    const bool open_ended = options->tol == SOT_AUTO && options->max_seconds == SOT_AUTO &&
                            !options->max_samples && !options->max_iterations;
    return open_ended && self->reservoir.seen >= 4 * (uint64_t)SOT_PATIENCE;
}

static sot_standing standing(const void *solver)
{
    const rff *self = solver;
    const double tol = sot_real_or(self->problem->options->tol, SOT_CONTINUOUS_TOL);
    sot_standing all = {.iterations = self->steps};
    for (size_t model = 0; model < self->models_count; model++) {
        const sot_estimate_spec spec = sot_rff_model_estimate_spec(&self->models[model]);
        const sot_standing one =
            sot_estimates_standing(&self->models[model].estimates, &spec, self->problem->options);
        all.error_bound = fmax(all.error_bound, one.error_bound);
        all.stalled |= (one.stalled || has_run_long_enough(self)) && one.error_bound > tol;
    }
    return all;
}

static sot_bias bias_of(const rff *self, size_t model)
{
    const sot_estimate_spec spec = sot_rff_model_estimate_spec(&self->models[model]);
    return sot_estimates_bias(&self->models[model].estimates, &spec);
}

/* The cause of the largest bias that shows above a standard error, in the first models. */
static sot_bias_cause main_cause(const rff *self, size_t models)
{
    sot_bias largest = {0, SOT_BIAS_NONE};
    for (size_t model = 0; model < models; model++) {
        const sot_bias bias = bias_of(self, model);
        if (bias.cause != SOT_BIAS_NONE && bias.size > largest.size)
            largest = bias;
    }
    return largest.cause;
}

static bool is_thin(const rff *self)
{
    bool thin = sot_schedule_is_starved(&self->models[BETWEEN].schedule);
    for (size_t model = 0; model < self->models_count; model++)
        thin |= sot_estimates_trend(&self->models[model].estimates) == SOT_TREND_TOO_NOISY;
    return thin;
}

static const char *advise(rff *self, bool divergence_widened)
{
    const sot_options *options = self->problem->options;
    const sot_standing now = standing(self);
    const sot_bias_cause cause =
        main_cause(self, now.stalled || divergence_widened ? self->models_count : 1);
    if (sot_has_converged(now, options) || (!now.stalled && cause == SOT_BIAS_NONE))
        return NULL;
    char *text = self->advice;
    const size_t size = sizeof self->advice;
    const char *way_out =
        (now.stalled || is_thin(self)) && sot_is_squared_distance(&self->problem->cost)
            ? "; or drop the blur with --epsilon 0"
            : "";
    if (sot_bias_advice(cause))
        snprintf(text, size, "%s%s", sot_bias_advice(cause), way_out);
    else if (now.stalled && has_run_long_enough(self))
        snprintf(text, size,
                 "the marginal error is still not clearly under the default tolerance; resume with "
                 "--tol or a budget to go on, or raise --epsilon or --features%s",
                 way_out);
    else if (is_thin(self))
        snprintf(text, size,
                 "at this epsilon too few sampled pairs carry mass to correct the potentials, and "
                 "the standard errors may not cover the bias; raise --epsilon or --batch (now "
                 "%zu), or draw atoms from the target with --atoms%s",
                 self->batch, way_out);
    else if (now.stalled)
        snprintf(text, size,
                 "the marginal error has stopped falling: the basis is too small for this epsilon, "
                 "and the value is too low; raise --features (now %zu) or --epsilon%s%s",
                 sot_feature_count_for(options, self->problem->dim),
                 options->bandwidth == SOT_AUTO ? "" : ", or leave out --bandwidth", way_out);
    else
        return "the marginals are still off by enough to make the value too low, and the standard "
               "errors are widened for that; more samples, more --features or a larger --epsilon "
               "would help";
    return text;
}

static sot_status report(void *solver, sot_report *result)
{
    rff *self = solver;
    const sot_rff_model *between = &self->models[BETWEEN];
    const sot_estimate_spec spec = sot_rff_model_estimate_spec(between);
    result->epsilon =
        self->steps > 0 ? spec.epsilon : sot_real_or(self->problem->options->epsilon, 0);
    sot_estimates_report(&between->estimates, &spec, result);
    bool widened = false;
    if (self->problem->options->debias) {
        /* The biases enter with opposite signs, so at worst one of the two is left. */
        const double own =
            (bias_of(self, SOURCE_ITSELF).size + bias_of(self, TARGET_ITSELF).size) / 2;
        widened = sot_estimates_report_divergence(&between->estimates,
                                                  fmax(bias_of(self, BETWEEN).size, own), result);
    }
    result->advice = result->measured ? advise(self, widened) : NULL;
    return SOT_OK;
}

static void describe(void *solver, const sot_state_visitor *visitor)
{
    static const char *const names[MOST_MODELS] = {"model", "source_model", "target_model"};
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
    sot_rff_model *model = &self->models[BETWEEN];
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
