#include "lib/solvers/continuous/brenier/learner.h"

#include "lib/core/halt.h"
#include "lib/core/options.h"
#include "lib/core/team.h"
#include "lib/solvers/continuous/frame.h"

#include <math.h>
#include <string.h>

enum { SUMS = sizeof(sot_update_sums) / sizeof(double) };
/* The rate rises over the first updates, and then falls as 1 / sqrt(1 + training / DECAY_TIME). A
 * higher or later one finds the shape of the map sooner, and leaves more noise in it. */
static const double RATE = 0.075, WARM_UP = 20, DECAY_TIME = 250;
/* The average is over about this part of the run. A longer one is less noisy, and lags more. */
static const double AVERAGING = 16;
/* The tolerance of a search, which falls with the rate. A looser one takes fewer evaluations, and
 * blurs the target by as much. */
static const double ROUGH = 1e-3;
enum { MOST_ROUGH_STEPS = 60 };
/* Of the rate, with each result. More is back at full speed sooner, and goes astray more often. */
static const double RECOVERY = 1.2;

void sot_learner_init(sot_learner *self, sot_pool *pool, const sot_workspaces *spaces,
                      const sot_options *options)
{
    const sot_model *model = spaces->model;
    *self = (sot_learner){.model = model,
                          .spaces = spaces,
                          .rate = RATE * sot_real_or(options->step, 1),
                          .rate_multiplier = 1,
                          .parameters = SOT_NEW(pool, float, model->size),
                          .average = SOT_NEW(pool, float, model->size),
                          .weights = SOT_NEW(pool, float, model->size),
                          .gradients =
                              SOT_NEW(pool, float, sot_product(SOT_LEARNER_TASKS, model->size)),
                          .exchange = SOT_NEW(pool, double, SUMS + model->size)};
    sot_scaling_init(&self->scaling, pool, model);
    for (size_t i = 0; i < model->matrices_count; i++)
        sot_soap_init(&self->optimisers[i], pool, model->potential.kernels, &model->matrices[i]);
}

void sot_learner_restored(sot_learner *self)
{
    sot_scaling_fit(&self->scaling);
    sot_parameters_weights(&self->scaling, self->parameters, self->weights);
    for (size_t i = 0; i < self->model->matrices_count; i++)
        sot_soap_restored(&self->optimisers[i]);
}

void sot_learner_start(sot_learner *self, const float *parameters, double training)
{
    const size_t bytes = self->model->size * sizeof *parameters;
    memcpy(self->parameters, parameters, bytes);
    if (training == 0)
        sot_parameters_wake(self->model, self->parameters);
    memcpy(self->average, self->parameters, bytes);
    self->training = training;
    self->age = 0;
    for (size_t i = 0; i < self->model->matrices_count; i++)
        sot_soap_reset(&self->optimisers[i]);
    sot_learner_restored(self);
}

void sot_learner_go_back(sot_learner *self, const float *parameters, double training)
{
    self->rate_multiplier /= 2;
    sot_learner_start(self, parameters, training);
}

void sot_learner_raise_rate(sot_learner *self)
{
    self->rate_multiplier = fmin(RECOVERY * self->rate_multiplier, 1);
}

void sot_learner_describe(sot_learner *self, const sot_state_visitor *visitor)
{
    SOT_STATE_MEMBER(visitor, self, training);
    sot_state_count(visitor, "age", &self->age);
    sot_state_real(visitor, "caution", &self->rate_multiplier);
    sot_state_array(visitor, "parameters", SOT_FIELD_FLOAT32, self->parameters, self->model->size);
    sot_state_array(visitor, "average", SOT_FIELD_FLOAT32, self->average, self->model->size);
    for (size_t i = 0; i < self->model->matrices_count; i++)
        sot_soap_describe(&self->optimisers[i], i, visitor);
}

static double decay(const sot_learner *self)
{
    return 1 / sqrt(1 + self->training / DECAY_TIME);
}

typedef struct update {
    sot_learner *learner;
    const sot_batch *batch;
    size_t tasks;
    sot_update_sums parts[SOT_LEARNER_TASKS];
    bool broken[SOT_MOST_MATRICES];
    float scale; /* makes the sum of the gradients their mean */
} update;

/* Adds `sign` times phi at a tile to the gradient and the sums. */
static void weigh_potential(const sot_learner *self, sot_workspace *space, const float *points,
                            float sign, bool adds, float *gradient, sot_update_sums *sums)
{
    sot_tape *tape = &space->conjugate.tape;
    float values[SOT_TILE];
    float squares[SOT_TILE] = {0};
    sot_model_evaluate(self->model, self->weights, points, space->count, tape, values, NULL);
    for (size_t k = 0; k < self->model->dim * SOT_TILE; k += SOT_TILE)
#pragma omp simd
        for (size_t p = 0; p < space->count; p++)
            squares[p] += points[k + p] * points[k + p];
    const double tame = sot_tame_square((double)self->model->dim);
    for (size_t p = 0; p < space->count; p++) {
        const double term = space->whitening->unit * (double)(sign * values[p]);
        sums->value -= term;
        sums->far_surplus += (double)squares[p] > tame ? term : 0;
        tape->output[p] = sign;
    }
    sot_network_weigh(&self->model->potential, self->weights, tape, adds, gradient);
}

static void study_tile(const sot_learner *self, sot_workspace *space, sot_update_sums *sums,
                       float *gradient)
{
    const sot_model *model = self->model;
    const bool adds = sums->count > 0;
    const float *targets = space->points[SOT_TARGET];
    float *images = space->images[SOT_TARGET];
    sot_model_guess(model, self->weights, targets, space->count, &space->guide_tape, images);
    sums->unfinished += (double)sot_conjugate_solve(
        &space->conjugate,
        &(sot_conjugate_request){self->weights, targets, space->count, (float)(ROUGH * decay(self)),
                                 MOST_ROUGH_STEPS, images, NULL});
    weigh_potential(self, space, space->points[SOT_SOURCE], 1, adds, gradient, sums);
    weigh_potential(self, space, images, -1, true, gradient, sums);
    double products = 0;
    float *misses = space->guide_tape.output;
    for (size_t k = 0; k < model->dim; k++)
        for (size_t at = k * SOT_TILE; at < k * SOT_TILE + space->count; at++) {
            products += (double)images[at] * (double)targets[at];
            misses[at] = (misses[at] + targets[at] - images[at]) * model->emphases[k];
        }
    sot_network_weigh(&model->guide, self->weights, &space->guide_tape, adds, gradient);
    sums->count += (double)space->count;
    sums->value -= space->whitening->unit * products;
    for (size_t p = 0; p < space->count; p++)
        sums->value += space->terms[SOT_SOURCE][p] + space->terms[SOT_TARGET][p];
}

static void study(void *data, sot_workspace *space, size_t task)
{
    update *job = data;
    const sot_learner *self = job->learner;
    const size_t count = sot_batch_pairs(job->batch);
    for (size_t first = task * SOT_TILE; first < count && !sot_is_halted();
         first += job->tasks * SOT_TILE) {
        for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
            sot_workspace_load(space, side, job->batch->points[side], first, count);
        study_tile(self, space, &job->parts[task], self->gradients + task * self->model->size);
    }
}

/* Adds the tasks' gradients of one matrix to the first's. */
static void gather(void *data, sot_workspace *space, size_t number)
{
    update *job = data;
    const sot_matrix *matrix = &space->model->matrices[number];
    const size_t size = matrix->rows * matrix->stride;
    float *sum = job->learner->gradients + matrix->offset;
    if (job->tasks == 0)
        memset(sum, 0, size * sizeof *sum);
    for (size_t task = 1; task < job->tasks; task++) {
        const float *more = sum + task * space->model->size;
#pragma omp simd
        for (size_t at = 0; at < size; at++)
            sum[at] += more[at];
    }
    /* The covariances hold squares, which must be finite too. */
    float square = 0;
#pragma omp simd reduction(+ : square)
    for (size_t at = 0; at < size; at++)
        square += sum[at] * sum[at];
    job->broken[number] = !isfinite(square);
}

static sot_status share_with_team(sot_learner *self, const sot_team *team, sot_update_sums *sums)
{
    const size_t size = self->model->size;
    memcpy(self->exchange, sums, sizeof *sums);
    for (size_t at = 0; at < size; at++)
        self->exchange[SUMS + at] = (double)self->gradients[at];
    SOT_TRY(sot_team_combine(team, SOT_COMBINE_SUM, self->exchange, SUMS + size));
    memcpy(sums, self->exchange, sizeof *sums);
    for (size_t at = 0; at < size; at++)
        self->gradients[at] = (float)self->exchange[SUMS + at];
    return SOT_OK;
}

static void descend(void *data, sot_workspace *space, size_t number)
{
    const update *job = data;
    sot_learner *self = job->learner;
    const sot_matrix *matrix = &space->model->matrices[number];
    const size_t size = matrix->rows * matrix->stride;
    float *gradient = self->gradients + matrix->offset;
    float *parameters = self->parameters + matrix->offset;
    float *average = self->average + matrix->offset;
    sot_matrix_chain(&self->scaling, matrix, self->weights, job->scale, self->gradients);
    const double age = (double)self->age;
    const double rate = self->rate * self->rate_multiplier * fmin(age / WARM_UP, 1) * decay(self);
    sot_soap_step(&self->optimisers[number], self->age, rate, gradient, parameters);
    sot_matrix_weights(&self->scaling, matrix, self->parameters, self->weights);
    const float share = (float)(AVERAGING / (AVERAGING + fmax(self->training, age) - 1));
#pragma omp simd
    for (size_t at = 0; at < size; at++)
        average[at] += share * (parameters[at] - average[at]);
}

sot_status sot_learner_learn(sot_learner *self, const sot_batch *batch, const sot_team *team,
                             sot_update_sums *sums)
{
    const size_t matrices = self->model->matrices_count;
    update job = {
        .learner = self,
        .batch = batch,
        .tasks = sot_min_size(sot_ceil_div(sot_batch_pairs(batch), SOT_TILE), SOT_LEARNER_TASKS)};
    sot_workspaces_run(self->spaces, job.tasks, study, &job);
    SOT_TRY(sot_halt_status());
    sot_workspaces_run(self->spaces, matrices, gather, &job);
    *sums = (sot_update_sums){0};
    for (size_t task = 0; task < job.tasks; task++) {
        sums->count += job.parts[task].count;
        sums->value += job.parts[task].value;
        sums->far_surplus += job.parts[task].far_surplus;
        sums->unfinished += job.parts[task].unfinished;
    }
    for (size_t number = 0; number < matrices; number++)
        sums->broken += job.broken[number];
    if (team && team->ranks > 1)
        SOT_TRY(share_with_team(self, team, sums));
    if (sums->count == 0 || sums->broken > 0)
        return SOT_OK;
    self->training += self->rate_multiplier;
    self->age++;
    job.scale = (float)(1 / sums->count);
    sot_workspaces_run(self->spaces, matrices, descend, &job);
    return SOT_OK;
}
