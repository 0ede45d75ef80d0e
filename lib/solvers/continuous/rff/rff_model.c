#include "lib/solvers/continuous/rff/rff_model.h"

#include "lib/core/random.h"
#include "lib/core/tasks.h"
#include "lib/geometry/cost/cost.h"

#include <assert.h>
#include <math.h>

#include <string.h>

enum { REPORTED, ITERATE };

/* A point with more mass, of the 1 that is due, has met a partner. A higher bar makes the schedule
 * warier and slower. */
static const double filled_mass = 0.1;

sot_status sot_rff_model_init(sot_rff_model *self, sot_pool *pool, const sot_rff_model_spec *spec)
{
    const size_t dim = spec->problem->dim;
    const size_t capacity = spec->capacity;
    const bool symmetric = spec->is_onto_itself && spec->problem->cost.kind != SOT_COST_CALLBACK;
    *self = (sot_rff_model){.problem = spec->problem,
                            .capacity = capacity,
                            .batch = spec->batch,
                            .is_onto_itself = spec->is_onto_itself,
                            .stiffness = SOT_NEW(pool, double, dim),
                            .expansions_count = symmetric ? 1 : 2};
    sot_whitening_init(&self->whitening, pool, dim);
    sot_closed_form_init(&self->closed_form, pool, spec->problem);
    for (size_t number = 0; number < self->expansions_count; number++) {
        SOT_TRY(sot_expansion_init(&self->expansions[number], pool, spec->problem));
        SOT_TRY(sot_learnt_features_init(&self->learnt[number], pool, spec->problem));
    }
    for (size_t number = 0; number < 2; number++) {
        sot_rff_model_side *side = &self->sides[number];
        side->expansion = &self->expansions[symmetric ? 0 : number];
        side->learnt = &self->learnt[symmetric ? 0 : number];
        side->input_scales = SOT_NEW(pool, double, dim);
        side->coordinates = SOT_NEW(pool, double, sot_product(capacity, dim));
        side->terms = SOT_NEW(pool, double, capacity);
        side->weights = SOT_NEW(pool, double, capacity);
        side->residuals = SOT_NEW(pool, double, capacity);
        side->inputs = SOT_NEW(pool, float, sot_product(capacity + SOT_INPUT_PADDING, dim));
    }
    for (size_t plan = 0; plan < SOT_MOST_PLANS; plan++)
        self->models[plan] = (sot_gaussian_plan){.correlations = SOT_NEW(pool, double, dim),
                                                 .curvatures = SOT_NEW(pool, double, dim)};
    return sot_pool_status(pool);
}

void sot_rff_model_describe(sot_rff_model *self, const sot_state_visitor *visitor)
{
    sot_whitening_describe(&self->whitening, SOT_STATE_GROUP(visitor, "whitening"));
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        const sot_state_visitor *group = SOT_STATE_GROUP(visitor, sot_side_name(side));
        if (side < self->expansions_count) {
            sot_expansion_describe(&self->expansions[side], group);
            sot_learnt_features_describe(&self->learnt[side], SOT_STATE_GROUP(group, "learnt"));
        }
        sot_state_array(group, "input_scales", SOT_FIELD_FLOAT64, self->sides[side].input_scales,
                        self->problem->dim);
    }
    sot_closed_form_describe(&self->closed_form, SOT_STATE_GROUP(visitor, "closed_form"));
    sot_schedule_describe(&self->schedule, SOT_STATE_GROUP(visitor, "schedule"));
    sot_estimates_describe(&self->estimates, visitor);
}

/* Fewer share out better, and are handed out more often. */
enum { PLACED_TOGETHER = 64 };

typedef struct placing {
    const sot_rff_model *model;
    sot_side side;
    const double *points;
    size_t count;
} placing;

static void place_some(void *data, size_t task, int worker)
{
    (void)worker;
    const placing *work = data;
    const sot_rff_model *self = work->model;
    const sot_side side = work->side;
    const double *points = work->points;
    const size_t dim = self->problem->dim;
    const sot_rff_model_side *own = &self->sides[side];
    const double *centre = self->whitening.sides[side].centre;
    const bool own_axes = self->problem->options->bandwidth != SOT_AUTO;
    /* A point's pull on the quadratic terms grows as its distance to the fourth power, so its
     * weight falls as fast beyond this square. */
    const double tame_square = sot_tame_square((double)dim);
    const size_t end = sot_min_size((task + 1) * PLACED_TOGETHER, work->count);
    for (size_t i = task * PLACED_TOGETHER; i < end; i++) {
        double *coordinates = own->coordinates + i * dim;
        const double term =
            sot_whitening_place(&self->whitening, side, points + i * dim, coordinates);
        own->terms[i] = self->closed_form.exact ? term : 0;
        double square = 0;
        for (size_t k = 0; k < dim; k++) {
            const double raw = own_axes ? points[i * dim + k] - centre[k] : coordinates[k];
            const double input =
                sot_clamp(raw * own->input_scales[k], -SOT_LARGEST_INPUT, SOT_LARGEST_INPUT);
            own->inputs[i * dim + k] = (float)input;
            square += input * input;
        }
        own->weights[i] = square > tame_square ? tame_square * tame_square / (square * square) : 1;
    }
}

void sot_rff_model_place(sot_rff_model *self, sot_side side, const double *points, size_t count)
{
    assert(count <= self->capacity);
    /* Placing is mostly scalar, so a coordinate counts as many vectorised operations. */
    sot_run_tasks(sot_threads_for(self->problem->threads, 64 * count * (self->problem->dim + 2)),
                  sot_ceil_div(count, PLACED_TOGETHER), place_some,
                  &(placing){self, side, points, count});
}

/* Turns values of the expansion at the placed points into potentials, less their terms. */
static void add_closed_form(const sot_rff_model *self, sot_side side, size_t count,
                            const sot_gaussian_plan *model, double *potential)
{
    for (size_t i = 0; i < count; i++)
        potential[i] *= self->schedule.unit;
    sot_closed_form_add(&self->closed_form, side, self->sides[side].coordinates, count, model,
                        potential);
}

/* In units of the schedule's, at the points that were placed. */
static void evaluate_learnt_parts(const sot_rff_model *self, sot_side side, size_t count,
                                  double *reported, double *iterate)
{
    const sot_rff_model_side *own = &self->sides[side];
    sot_expansion_evaluate(own->expansion, own->inputs, count, reported, iterate);
    sot_learnt_features_evaluate(own->learnt, own->inputs, count,
                                 self->schedule.epsilon / self->schedule.unit, reported, iterate);
}

static const sot_gaussian_plan *update_model(sot_rff_model *self, size_t plan)
{
    const double temperature =
        plan == REPORTED ? self->schedule.epsilon : sot_schedule_temperature(&self->schedule);
    sot_whitening_gaussian_plan(&self->whitening, self->closed_form.strength, temperature,
                                &self->models[plan]);
    return &self->models[plan];
}

void sot_rff_model_potential(sot_rff_model *self, sot_side side, const double *points, size_t count,
                             double *potential)
{
    const sot_rff_model_side *own = &self->sides[side];
    const sot_gaussian_plan *model = update_model(self, REPORTED);
    memset(potential, 0, count * sizeof *potential);
    for (size_t first = 0; first < count; first += self->capacity) {
        const size_t taken = sot_min_size(self->capacity, count - first);
        sot_rff_model_place(self, side, points + first * self->problem->dim, taken);
        evaluate_learnt_parts(self, side, taken, potential + first, NULL);
        add_closed_form(self, side, taken, model, potential + first);
        for (size_t i = 0; i < taken; i++)
            potential[first + i] += own->terms[i];
    }
}

sot_precision sot_rff_model_precision(const sot_rff_model *self)
{
    return sot_precision_for(self->problem->options,
                             self->schedule.unit + 2 * fabs(self->closed_form.offset),
                             self->schedule.epsilon);
}

static size_t gradient_size(const sot_rff_model *self)
{
    return self->expansions[0].size + self->learnt[0].size;
}

size_t sot_rff_model_sums_size(const sot_rff_model *self)
{
    return sizeof(sot_rff_model_sums) / sizeof(double) + 2 * gradient_size(self);
}

static bool model_applies(const sot_rff_model *self)
{
    return self->closed_form.strength > 0 && self->problem->options->reg == SOT_REG_ENTROPY;
}

/* In many dimensions a single pair rightly carries the mass of many points. Still, no one
 * point may sway a mean over all the samples. */
static double ceiling_for(const sot_rff_model *self, const sot_gaussian_plan *model, size_t count)
{
    if (!model_applies(self))
        return self->problem->options->reg == SOT_REG_CHI2 ? SOT_LEAST_CLIP : SOT_LEAST_CEILING;
    /* Raising the first or lowering the second cuts less true mass, and lets in more noise. */
    const double rare_deviations = 3, samples_per_mass = 256;
    const double rare = model->log_density_mean + rare_deviations * model->log_density_deviation;
    const double affordable = self->estimates.progress.count / samples_per_mass;
    return fmax(SOT_LEAST_CEILING, fmin(exp(rare) / (double)count, affordable));
}

/* One batch on its way through a model. */
typedef struct pass {
    sot_rff_model *model;
    const sot_batch *batch;
    sot_batch_plan *plans;
    sot_rff_model_sums *sums;
    /* Means over each side's points. The plans' potentials lack the terms. */
    double terms[2], noise[2], filled[2];
} pass;

typedef struct side_action {
    pass *work;
    void (*action)(pass *, sot_side);
} side_action;

static void act_on_side(void *data, size_t side, int worker)
{
    (void)worker;
    const side_action *given = data;
    given->action(given->work, (sot_side)side);
}

/* A grid has no threads of its own, and two threads are best spent on one side each. */
static void for_each_side(pass *work, void (*action)(pass *, sot_side))
{
    const sot_rff_model *self = work->model;
    const int threads = self->problem->threads;
    const bool grid = self->expansions[0].parts_count > 1;
    const bool apart = self->expansions_count > 1 && (threads == 2 || grid);
    sot_run_tasks(apart ? threads : 1, 2, act_on_side, &(side_action){work, action});
}

static void find_potentials(pass *work, sot_side side)
{
    sot_rff_model *self = work->model;
    const size_t count = work->batch->counts[side];
    const sot_rff_model_side *own = &self->sides[side];
    double *potentials[SOT_MOST_PLANS];
    for (size_t plan = 0; plan < SOT_MOST_PLANS; plan++)
        potentials[plan] =
            memset(work->plans[plan].sides[side].potential, 0, count * sizeof(double));
    sot_rff_model_place(self, side, work->batch->points[side], count);
    evaluate_learnt_parts(self, side, count, potentials[REPORTED], potentials[ITERATE]);
    for (size_t plan = 0; plan < SOT_MOST_PLANS; plan++)
        add_closed_form(self, side, count, &self->models[plan], potentials[plan]);
    double terms = 0;
    for (size_t i = 0; i < count; i++)
        terms += own->terms[i];
    work->terms[side] = terms / (double)count;
}

static void find_gradient(pass *work, sot_side side)
{
    const sot_rff_model_side *own = &work->model->sides[side];
    const sot_batch_plan *plan = &work->plans[ITERATE];
    const size_t count = work->batch->counts[side];
    const double share = work->sums->seen.count / (double)count;
    const double clip = sot_batch_plan_clip(plan);
    double noise = 0;
    size_t filled = 0;
    for (size_t i = 0; i < count; i++) {
        const double mass = sot_batch_plan_mass(plan, side, i);
        const double apart = sot_clamp(plan->sides[side].halves[0][i] - mass, -clip, clip);
        own->residuals[i] = share * own->weights[i] * (1 - sot_clamp(mass, 0, clip));
        noise += apart * apart;
        filled += mass > filled_mass;
    }
    work->noise[side] = noise / (double)count;
    work->filled[side] = (double)filled / (double)count;
    double *gradient = work->sums->gradients + side * gradient_size(work->model);
    sot_expansion_gradient(own->expansion, own->inputs, own->residuals, count, gradient);
    sot_learnt_features_gradient(own->learnt, own->inputs, own->residuals, count,
                                 gradient + own->expansion->size);
}

sot_status sot_rff_model_measure(sot_rff_model *self, sot_pairing *pairing, const sot_batch *batch,
                                 sot_rff_model_sums *sums)
{
    memset(sums, 0, sot_rff_model_sums_size(self) * sizeof(double));
    if (sot_batch_pairs(batch) < 2)
        return SOT_OK;
    sot_batch_plan *plans = sot_pairing_plans(pairing);
    for (size_t plan = 0; plan < SOT_MOST_PLANS; plan++) {
        const sot_gaussian_plan *model = update_model(self, plan);
        plans[plan].temperature = model->temperature;
        plans[plan].ceiling = ceiling_for(self, model, sot_batch_pairs(batch));
    }
    pass work = {.model = self, .batch = batch, .plans = plans, .sums = sums};
    for_each_side(&work, find_potentials);
    sot_pairing_task task = {*batch, NULL, self->schedule.unit, sot_rff_model_precision(self),
                             SOT_MOST_PLANS};
    if (self->closed_form.exact) {
        task.coupling = self->whitening.coupling;
        for (int side = 0; side < 2; side++)
            task.batch.points[side] = self->sides[side].coordinates;
    }
    SOT_TRY(sot_pairing_sum(pairing, &task));

    const sot_estimate_spec spec = sot_rff_model_estimate_spec(self);
    sot_observe(&sums->seen, &spec, &plans[REPORTED], batch,
                work.terms[SOT_SOURCE] + work.terms[SOT_TARGET]);
    sums->support = sums->seen.count * plans[ITERATE].support;
    if (model_applies(self)) {
        const sot_gaussian_plan *model = &self->models[ITERATE];
        const double limit = log(sot_batch_plan_clip(&plans[ITERATE]) * sums->seen.count);
        sums->model_noise = exp(fmin(model->log_density_mean, 100));
        sums->model_loss = sums->seen.count * sot_share_above(limit, model->log_density_mean,
                                                              model->log_density_deviation);
    }
    for_each_side(&work, find_gradient);
    sums->noise = sums->seen.count * (work.noise[SOT_SOURCE] + work.noise[SOT_TARGET]) / 2;
    sums->filled = sums->seen.count * (work.filled[SOT_SOURCE] + work.filled[SOT_TARGET]) / 2;
    return SOT_OK;
}

sot_estimate_spec sot_rff_model_estimate_spec(const sot_rff_model *self)
{
    return (sot_estimate_spec){.problem = self->problem,
                               .is_onto_itself = self->is_onto_itself,
                               .epsilon = self->schedule.epsilon,
                               .patience = self->is_onto_itself ? SOT_PATIENCE / 2.0 : SOT_PATIENCE,
                               .frame = &self->frame};
}

double sot_rff_model_record(sot_rff_model *self, const sot_rff_model_sums *sums)
{
    sot_estimate_spec spec = sot_rff_model_estimate_spec(self);
    if (model_applies(self)) {
        const sot_gaussian_plan *model = update_model(self, REPORTED);
        spec.log_density_mean = model->log_density_mean;
        spec.log_density_deviation = model->log_density_deviation;
        spec.log_density_limit = log(ceiling_for(self, model, self->batch) * (double)self->batch);
    }
    return sot_estimates_add(&self->estimates, &spec, &sums->seen);
}

/* They take half as long again, and need pairs that carry mass at epsilon itself. */
static bool wants_learnt_features(const sot_rff_model *self)
{
    /* An error above this many over the samples is not falling as it would within the basis. A
     * lower bar starts sooner, and slows down more runs that would have done without. */
    const double unexplained = 4e4;
    if (self->learnt[0].size == 0 || self->learnt[0].started != 0 ||
        self->schedule.cooled_clock == 0)
        return false;
    const sot_estimate error = sot_estimates_latest_error(&self->estimates);
    const double bar = fmax(unexplained / self->estimates.progress.count, SOT_CONTINUOUS_TOL);
    return error.bins >= 8 && error.mean - 2 * error.standard_error > bar;
}

static void start_learnt_features(sot_rff_model *self)
{
    sot_rng rng = sot_rng_for_block(self->problem->options->seed, SOT_PURPOSE_SOLVER, 1, 0);
    for (size_t number = 0; number < self->expansions_count; number++)
        sot_learnt_features_start(&self->learnt[number], &rng);
}

typedef struct moving {
    sot_rff_model *model;
    const sot_rff_model_sums *sums;
    sot_move move;
    double fullness;
} moving;

static void move_side(void *data, size_t side, int worker)
{
    (void)worker;
    const moving *work = data;
    sot_rff_model *self = work->model;
    const double *gradient = work->sums->gradients + side * gradient_size(self);
    sot_expansion_move(&self->expansions[side], gradient, work->move);
    sot_learnt_features_move(&self->learnt[side], gradient + self->expansions[side].size,
                             work->sums->seen.count, work->fullness * sqrt(self->schedule.damping));
}

void sot_rff_model_learn(sot_rff_model *self, sot_rff_model_sums *sums, size_t whole_batch)
{
    const double count = sums->seen.count;
    const size_t size = gradient_size(self);
    const size_t features = sot_expansion_freedom(&self->expansions[0]);
    const sot_schedule_input input = {.noise = sums->noise / count,
                                      .support = sums->support / count,
                                      .filled = sums->filled / count,
                                      .model_noise = sums->model_noise / count,
                                      .model_loss = sums->model_loss / count,
                                      .points_per_feature = (double)whole_batch / (double)features,
                                      .fullness = fmin(count / (double)whole_batch, 1)};
    sot_move move = sot_schedule_advance(&self->schedule, self->problem->options, &input);
    move.length /= count;
    for (size_t j = 0; self->expansions_count == 1 && j < size; j++)
        sums->gradients[j] = (sums->gradients[j] + sums->gradients[size + j]) / 2;
    /* Preconditioning a coefficient takes a row of a block, of roughly this length. */
    sot_run_tasks(sot_threads_for(self->problem->threads, 1024 * size), self->expansions_count,
                  move_side, &(moving){self, sums, move, input.fullness});
    if (wants_learnt_features(self))
        start_learnt_features(self);
}
