#include "lib/solvers/continuous/brenier/validator.h"

#include "lib/estimation/stopping.h"

#include <math.h>
#include <string.h>

enum {
    /* One step in so many is validated. That takes as long as two or three steps of learning. */
    SPACING = 16,
    /* A window is this part of the run so far. A longer one measures better, and lags more. Until
     * that holds two validations, it is a single step. */
    WINDOW_PART = 10,
    EARLY_PART = 4,      /* of the run so far, between single steps */
    PLATEAU_STEPS = 2000 /* an error may rest for a while before so many */
};
/* In standard errors. A candidate that loses so much has gone astray. One that is chosen on few
 * rows must gain some, or noise would let the learning go on until it knew the others by heart. */
static const double ASTRAY = 4, CONVINCING = 2;
/* The map's squared error is taken to fall as this power of the training. It falls faster on smooth
 * problems, where the estimate is then too high. */
static const double PACE = 0.4;
/* What twice the training leaves of an error that has stopped falling. More gives up later. */
static const sot_stall_rule PLATEAU = {.fall = 0.9, .growth = 2};
/* Of the searches in an update. More that run out of steps would throw the gradient. */
static const double MOST_UNFINISHED = 0.05;

void sot_validator_init(sot_validator *self, sot_pool *pool, sot_learner *learner,
                        const sot_correlation *correlation)
{
    self->learner = learner;
    self->correlation = correlation;
    for (sot_frozen_network *each = self->snapshots; each < self->snapshots + SOT_SNAPSHOTS; each++)
        *each = (sot_frozen_network){0, SOT_NEW(pool, float, learner->model->size),
                                     SOT_NEW(pool, float, learner->model->size)};
}

static void take(sot_validator *self, sot_snapshot_role role, const float *parameters,
                 double training)
{
    sot_frozen_network *snapshot = &self->snapshots[role];
    snapshot->training = training;
    memcpy(snapshot->parameters, parameters, self->learner->model->size * sizeof *parameters);
    sot_parameters_weights(&self->learner->scaling, parameters, snapshot->weights);
}

static void copy(sot_validator *self, sot_snapshot_role to, sot_snapshot_role from)
{
    take(self, to, self->snapshots[from].parameters, self->snapshots[from].training);
}

void sot_validator_start(sot_validator *self, sot_rng *rng)
{
    float *first = self->snapshots[SOT_CANDIDATE].parameters;
    sot_parameters_draw(self->learner->model, rng, first);
    sot_learner_start(self->learner, first, 0);
    for (size_t role = SOT_RESULT; role < SOT_SNAPSHOTS; role++)
        copy(self, (sot_snapshot_role)role, SOT_CANDIDATE);
    copy(self, SOT_CANDIDATE, SOT_RESULT);
    self->window = (sot_validation_window){.steps = 1};
}

void sot_validator_restored(sot_validator *self)
{
    for (sot_frozen_network *each = self->snapshots; each < self->snapshots + SOT_SNAPSHOTS; each++)
        sot_parameters_weights(&self->learner->scaling, each->parameters, each->weights);
}

static void describe_window(sot_validation_window *window, const sot_state_visitor *visitor)
{
    SOT_STATE_MEMBER(visitor, window, first_step);
    SOT_STATE_MEMBER(visitor, window, steps);
    sot_batch_means_describe(&window->value, SOT_STATE_GROUP(visitor, "value"));
    sot_batch_means_describe(&window->learnt, SOT_STATE_GROUP(visitor, "learnt"));
    sot_batch_means_describe(&window->lift, SOT_STATE_GROUP(visitor, "lift"));
    sot_batch_means_describe(&window->gain, SOT_STATE_GROUP(visitor, "gain"));
    sot_batch_means_describe(&window->drift, SOT_STATE_GROUP(visitor, "drift"));
    SOT_STATE_MEMBER(visitor, window, lag);
    SOT_STATE_MEMBER(visitor, window, terms);
    SOT_STATE_MEMBER(visitor, window, target_potential);
    sot_state_array(visitor, "scatters", SOT_FIELD_FLOAT64, window->scatters, 2);
}

static void describe_appraisal(sot_appraisal *appraisal, const sot_state_visitor *visitor)
{
    SOT_STATE_MEMBER(visitor, appraisal, step);
    SOT_STATE_MEMBER(visitor, appraisal, value);
    SOT_STATE_MEMBER(visitor, appraisal, value_stderr);
    SOT_STATE_MEMBER(visitor, appraisal, pairs);
    sot_state_array(visitor, "deviations", SOT_FIELD_FLOAT64, appraisal->deviations, 2);
    SOT_STATE_MEMBER(visitor, appraisal, target_mean);
    SOT_STATE_MEMBER(visitor, appraisal, ceiling);
    SOT_STATE_MEMBER(visitor, appraisal, error);
    SOT_STATE_MEMBER(visitor, appraisal, error_stderr);
    SOT_STATE_MEMBER(visitor, appraisal, shortfall);
}

void sot_validator_describe(sot_validator *self, const sot_state_visitor *visitor)
{
    static const char *const names[SOT_SNAPSHOTS] = {"candidate", "result", "next_reference",
                                                     "reference"};
    for (size_t role = 0; role < SOT_SNAPSHOTS; role++) {
        const sot_state_visitor *group = SOT_STATE_GROUP(visitor, names[role]);
        SOT_STATE_MEMBER(group, &self->snapshots[role], training);
        sot_state_array(group, "parameters", SOT_FIELD_FLOAT32, self->snapshots[role].parameters,
                        self->learner->model->size);
    }
    sot_state_array(visitor, "held_back", SOT_FIELD_FLOAT64, self->held_back, 2);
    describe_window(&self->window, SOT_STATE_GROUP(visitor, "window"));
    describe_appraisal(&self->appraisal, SOT_STATE_GROUP(visitor, "appraisal"));
    for (int age = 0; age < 2; age++) {
        const sot_state_visitor *group =
            SOT_STATE_GROUP(visitor, age ? "mismatches/1" : "mismatches/0");
        sot_batch_means_describe(&self->mismatches[age].sliced, SOT_STATE_GROUP(group, "sliced"));
        sot_batch_means_describe(&self->mismatches[age].far_surplus,
                                 SOT_STATE_GROUP(group, "far_surplus"));
    }
    SOT_STATE_MEMBER(visitor, self, earlier_error);
    SOT_STATE_MEMBER(visitor, self, has_plateau);
}

/* In the middle of each stretch, so that the learner is as good there as over the window. */
bool sot_validator_is_due(const sot_validator *self, uint64_t step)
{
    const double place = (double)step - self->window.first_step;
    return self->window.steps > 1 ? fmod(place, SPACING) == SPACING / 2.0 : place == 0;
}

/* Learning on few rows soon goes past the best potential. How far it then drifts from that one
 * tells more than the early ones do. */
static bool has_left_result_behind(const sot_validator *self)
{
    return sot_validator_holds_back(self) &&
           self->snapshots[SOT_CANDIDATE].training > 2 * self->snapshots[SOT_RESULT].training;
}

sot_rivals sot_validator_begin(sot_validator *self, uint64_t step)
{
    const sot_frozen_network *snapshots = self->snapshots;
    if ((double)step == self->window.first_step && self->appraisal.step > 0)
        take(self, SOT_CANDIDATE, self->learner->average, self->learner->training);
    return (sot_rivals){
        snapshots[SOT_CANDIDATE].weights, snapshots[SOT_RESULT].weights,
        snapshots[has_left_result_behind(self) ? SOT_RESULT : SOT_REFERENCE].weights};
}

static void plan_window(sot_validator *self, uint64_t steps_done)
{
    const uint64_t validations = steps_done / (WINDOW_PART * SPACING);
    const uint64_t rest = sot_min_size(steps_done / EARLY_PART + 1, SPACING - 1);
    self->window =
        validations > 1
            ? (sot_validation_window){.first_step = (double)steps_done,
                                      .steps = (double)(validations * SPACING)}
            : (sot_validation_window){.first_step = (double)(steps_done + rest), .steps = 1};
}

static void add_validation(sot_validator *self, const sot_validation_sums *sums,
                           const sot_update_sums *updates)
{
    sot_validation_window *window = &self->window;
    double count = 0;
    for (size_t number = 0; number < SOT_BATCH_PARTS; number++) {
        const struct sot_validation_part *part = &sums->parts[number];
        sot_batch_means_add(&window->value, part->value, part->count);
        sot_batch_means_add(&window->gain, part->gain, part->count);
        sot_batch_means_add(&window->drift, part->drift, part->probed);
        if (updates)
            sot_batch_means_add(&window->lift, part->value - updates[number].value, part->count);
        window->lag += part->lag;
        window->terms += part->terms;
        window->target_potential += part->target_potential;
        for (int side = 0; side < 2; side++)
            window->scatters[side] += part->scatters[side];
        count += part->count;
    }
    for (int age = 0; age < 2; age++)
        sot_batch_means_add(&self->mismatches[age].sliced, sums->sliced, count);
}

static void add_updates(sot_validator *self, const sot_update_sums *updates)
{
    for (const sot_update_sums *each = updates; each < updates + SOT_BATCH_PARTS; each++) {
        if (self->window.steps > 1)
            sot_batch_means_add(&self->window.learnt, each->value, each->count);
        for (int age = 0; age < 2; age++)
            sot_batch_means_add(&self->mismatches[age].far_surplus, each->far_surplus, each->count);
    }
}

static sot_estimate estimate(const sot_validator *self, const sot_batch_means *means)
{
    return sot_batch_means_estimate(means, self->correlation->memory);
}

static sot_estimate value_of(const sot_validator *self)
{
    const sot_validation_window *window = &self->window;
    const sot_estimate plain = estimate(self, &window->value);
    const sot_estimate lift = estimate(self, &window->lift);
    sot_estimate lifted = estimate(self, &window->learnt);
    lifted.mean += lift.mean;
    lifted.standard_error = hypot(lifted.standard_error, lift.standard_error);
    if (window->steps == 1 || lift.bins < 2 || lifted.standard_error >= plain.standard_error)
        return plain;
    lifted.count =
        fmin(lifted.count, plain.count * pow(plain.standard_error / lifted.standard_error, 2));
    return lifted;
}

/* The last result's value plus the gain is a second estimate of the candidate's, and holds all the
 * earlier pairs. Weights by counts, unlike those by variances, do not favour windows that missed a
 * tail. */
static void pool_value(sot_appraisal *appraisal, sot_estimate fresh, sot_estimate gain)
{
    const double carried_error = hypot(appraisal->value_stderr, gain.standard_error);
    const double carried =
        appraisal->pairs *
        (carried_error > 0 ? pow(appraisal->value_stderr / carried_error, 2) : 1);
    const double share = carried / (carried + fresh.count);
    appraisal->value = fresh.mean + share * (appraisal->value + gain.mean - fresh.mean);
    appraisal->value_stderr = hypot(share * carried_error, (1 - share) * fresh.standard_error);
    appraisal->pairs = carried + fresh.count;
}

/* The drift is that of the window, and `left` turns it into the error that remains. */
static void appraise_drift(sot_validator *self, double left)
{
    const sot_estimate drift = estimate(self, &self->window.drift);
    const double variance = self->learner->spaces->whitening->target_variance;
    self->appraisal.error = left * drift.mean / variance;
    self->appraisal.error_stderr = left * drift.standard_error / variance;
    self->appraisal.shortfall = left * fmax(self->window.lag, 0) / fmax(drift.count, 1);
}

/* If the error e falls as a power of the training, the drift over a ratio r of it is (r^PACE - 1)
 * e. */
static void appraise(sot_validator *self, uint64_t step, sot_estimate gain)
{
    const sot_validation_window *window = &self->window;
    const sot_joint_whitening *whitening = self->learner->spaces->whitening;
    sot_appraisal *appraisal = &self->appraisal;
    const double ratio =
        self->snapshots[SOT_CANDIDATE].training / fmax(self->snapshots[SOT_REFERENCE].training, 1);
    pool_value(appraisal, value_of(self), gain);
    appraisal->step = (double)step + 1;
    for (int side = 0; side < 2; side++)
        appraisal->deviations[side] = whitening->unit * sqrt(window->scatters[side] / gain.count);
    appraisal->target_mean = window->target_potential / gain.count;
    appraisal->ceiling = fmax(window->terms / gain.count - estimate(self, &window->value).mean, 0);
    appraise_drift(self, 1 / (pow(sot_clamp(ratio, 1.1, 4), PACE) - 1));
    if (ratio ==
        0) { /* with nothing to compare, as much as for a map that sends all to one point */
        appraisal->error = 1;
        appraisal->shortfall = appraisal->ceiling;
    }
}

/* The drift sees what is being learnt. The marginals see some of what is not: a little mass with
 * far to go, and rare far points. */
sot_map_error sot_validator_error(const sot_validator *self)
{
    const sot_appraisal *appraisal = &self->appraisal;
    const sot_joint_whitening *whitening = self->learner->spaces->whitening;
    const sot_estimate far = estimate(self, &self->mismatches[0].far_surplus);
    sot_estimate sliced = estimate(self, &self->mismatches[0].sliced);
    sliced.mean /= whitening->target_variance;
    sliced.standard_error /= whitening->target_variance;
    /* What a relative error of 1 costs the value where the map is that between the Gaussian fits.
     */
    const double whole = whitening->unit / 2 * (double)whitening->axes.dim;
    const sot_estimate errors[] = {
        {.mean = appraisal->error, .standard_error = appraisal->error_stderr},
        sliced,
        {.mean = (fabs(far.mean) - 2 * far.standard_error) / whole}};
    sot_map_error found = {.sliced = sliced.mean};
    for (const sot_estimate *each = errors; each < errors + SOT_COUNT_OF(errors); each++) {
        found.bound = fmax(found.bound, each->mean + 2 * each->standard_error);
        found.standard_error =
            each->mean > found.error ? each->standard_error : found.standard_error;
        found.error = fmax(found.error, each->mean);
    }
    /* Pairs that happen to hide an imbalance lower both this estimate and the value. */
    const double unmatched = whole * (fmax(sliced.mean, 0) + 2 * sliced.standard_error);
    found.shortfall =
        fmax(fmin(fmax(appraisal->shortfall, unmatched), appraisal->ceiling), fabs(far.mean));
    return found;
}

static void renew_references(sot_validator *self, uint64_t step)
{
    const double error = sot_validator_error(self).error;
    self->has_plateau =
        step >= PLATEAU_STEPS && !sot_has_fallen(PLATEAU, self->earlier_error, error);
    self->earlier_error = error;
    copy(self, SOT_REFERENCE, SOT_NEXT_REFERENCE);
    copy(self, SOT_NEXT_REFERENCE, SOT_RESULT);
    self->mismatches[0] = self->mismatches[1];
    self->mismatches[1] = (struct sot_mismatch){0};
}

/* For a candidate that is not taken. Returns whether the learning has gone astray. */
static bool refuse(sot_validator *self, sot_estimate gain)
{
    const double variance = self->learner->spaces->whitening->target_variance;
    if (sot_validator_holds_back(self) && !has_left_result_behind(self))
        return false;
    if (has_left_result_behind(self) &&
        estimate(self, &self->window.drift).mean < self->appraisal.error * variance)
        appraise_drift(self, 1);
    /* A network takes a while to do as well as the Gaussian fits. */
    return gain.mean < -ASTRAY * gain.standard_error && self->snapshots[SOT_RESULT].training > 0;
}

/* Returns the same. */
static bool close_window(sot_validator *self, uint64_t step)
{
    const sot_estimate gain = estimate(self, &self->window.gain);
    const double bar = sot_validator_holds_back(self) ? CONVINCING : -ASTRAY;
    if (gain.bins < 2)
        return false;
    if (self->appraisal.step > 0 && gain.mean < bar * gain.standard_error)
        return refuse(self, gain);
    appraise(self, step, gain);
    copy(self, SOT_RESULT, SOT_CANDIDATE);
    if (self->snapshots[SOT_RESULT].training >= 2 * self->snapshots[SOT_NEXT_REFERENCE].training)
        renew_references(self, step);
    sot_learner_raise_rate(self->learner);
    return false;
}

static bool is_sound(const sot_validation_sums *validated, const sot_update_sums *updates)
{
    double sum = validated ? validated->sliced : 0;
    for (size_t number = 0; number < SOT_BATCH_PARTS; number++) {
        const struct sot_validation_part part =
            validated ? validated->parts[number] : (struct sot_validation_part){0};
        const sot_update_sums update = updates ? updates[number] : (sot_update_sums){0};
        sum += part.value + part.gain + part.drift + part.lag + part.scatters[0] +
               part.scatters[1] + update.value + update.far_surplus;
        if (update.broken > 0 || update.unfinished > MOST_UNFINISHED * update.count + 2)
            return false;
    }
    return isfinite(sum);
}

void sot_validator_end(sot_validator *self, uint64_t step, const sot_validation_sums *validated,
                       const sot_update_sums *updates)
{
    sot_validation_window *window = &self->window;
    if (is_sound(validated, updates)) {
        if (updates)
            add_updates(self, updates);
        if (validated)
            add_validation(self, validated, updates);
        if ((double)step + 1 < window->first_step + window->steps)
            return;
        if (!close_window(self, step)) {
            plan_window(self, step + 1);
            return;
        }
    }
    const sot_frozen_network *result = &self->snapshots[SOT_RESULT];
    sot_learner_go_back(self->learner, result->parameters, result->training);
    plan_window(self, step + 1);
}
