#include "lib/solvers/continuous/estimates.h"

#include "lib/estimation/far_rows.h"
#include "lib/estimation/stopping.h"

#include <math.h>
#include <string.h>

enum { OLDEST, MIDDLE, NEWEST, WINDOWS };
/* Bins before a window is judged, and twice as many before it bounds the error. */
enum { FEWEST_BINS = SOT_FEWEST_GROUPS };
/* Doubling the samples halves an error that comes from sampling. */
static const sot_stall_rule PLATEAU = {.fall = 0.7, .growth = 2};

static sot_estimate estimate(const sot_batch_means *means, const sot_estimate_spec *spec)
{
    return sot_batch_means_estimate(means, spec->problem->correlation.memory);
}

/* Far rows on both sides may go to each other, at a cost that no control variate foresees. */
static sot_far_control control_far_rows(const sot_estimate_spec *spec, const sot_batch *batch)
{
    const sot_problem *problem = spec->problem;
    const sot_side side = problem->populations[SOT_SOURCE].far.centre ? SOT_SOURCE : SOT_TARGET;
    const sot_far_rows *far = &problem->populations[side].far;
    if (far->kept.count == 0 || problem->populations[!side].far.centre || spec->is_onto_itself ||
        problem->options->jitter > 0 || batch->counts[!side] < 2)
        return (sot_far_control){0};
    const sot_cloud samples = {.count = batch->counts[side], .points = batch->points[side]};
    return sot_far_rows_control(far, problem, &samples, batch->points[!side]);
}

void sot_observe(sot_observation *seen, const sot_estimate_spec *spec, const sot_batch_plan *plan,
                 const sot_batch *batch, double shift)
{
    const sot_far_control far = control_far_rows(spec, batch);
    const double clip = sot_batch_plan_clip(plan);
    double potentials = shift + far.correction;
    double error = 0;
    for (int number = 0; number < 2; number++) {
        const struct sot_batch_plan_side *side = &plan->sides[number];
        double potential_sum = 0;
        double error_sum = 0;
        for (size_t i = 0; i < batch->counts[number]; i++) {
            potential_sum += side->potential[i];
            const double most = side->lowered[i] ? SOT_LEAST_CLIP : clip;
            error_sum += (sot_clamp(side->halves[0][i], 0, most) - 1) *
                         (sot_clamp(side->halves[1][i], 0, most) - 1);
        }
        potentials += potential_sum / (double)batch->counts[number];
        error += error_sum / (double)batch->counts[number];
    }
    seen->count = (double)sot_batch_pairs(batch);
    seen->potentials = seen->count * potentials;
    seen->mass = seen->count * plan->mass;
    seen->moment = seen->count * plan->moment;
    seen->error = seen->count * error;
    seen->far_drawn = far.drawn;
    seen->far_explained = seen->count * far.explained;
    sot_tails_observe(&seen->tails, plan, batch, spec->frame, spec->problem->options->reg);
    sot_imbalance_observe(&seen->imbalance, plan, batch, spec->frame);
}

/* The most that one bin, or one batch's far points, did to the value. Another run of as many
 * samples may hold several like them, or none. */
static double largest_sway(const sot_estimates *self, sot_estimate value)
{
    /* More guard better against a rare event that came too seldom, and hold up more runs. From 2
     * bins on, those of normal samples would often outweigh the standard error. */
    const double bins = 1.5, far_points = 3;
    if (value.bins < 2 * (size_t)FEWEST_BINS)
        return 0;
    const sot_batch_means *running = &self->windows[OLDEST].value;
    double largest = 0;
    for (size_t bin = 0; bin < value.bins; bin++)
        largest = fmax(largest, fabs(running->sums[bin] -
                                     running->counts[bin] * (value.mean - running->origin)));
    return fmax(bins * largest / value.count,
                far_points * self->progress.heaviest / self->progress.count);
}

sot_error_budget sot_estimates_error(const sot_estimates *self, const sot_estimate_spec *spec)
{
    const sot_problem *problem = spec->problem;
    const sot_running_estimates *window = &self->windows[OLDEST];
    const sot_estimate value = estimate(&window->value, spec);
    const sot_estimate error = estimate(&window->error, spec);
    const double shortfall = spec->epsilon / 2 * (fmax(error.mean, 0) + error.standard_error);
    const double imbalance = sot_imbalance_bias(&window->imbalance, spec->frame);
    const double explained = window->far_explained / fmax(value.count, 1);
    double far_rows = 0;
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        const sot_far_rows *far = &problem->populations[side].far;
        const double all = sot_far_rows_bias(far, SOT_FAR_SHELLS, &problem->cost, value.count);
        const double near =
            sot_far_rows_bias(far, far->first_kept_shell, &problem->cost, value.count);
        far_rows = hypot(far_rows, all - explained * (all - near));
    }
    const double sway = fmax(problem->tuning.rare_samples * largest_sway(self, value), far_rows);
    const double noise = value.standard_error;
    sot_error_budget budget = {
        {noise, [SOT_BIAS_SHORTFALL] = problem->tuning.shortfall * shortfall,
         [SOT_BIAS_FAR_POINTS] = problem->tuning.far_points * sot_tails_bias(&window->tails),
         [SOT_BIAS_RARE_SAMPLES] = sway > noise ? sqrt(sway - noise) * sqrt(sway + noise) : 0}};
    /* Any error of the marginals misplaces some mass, so an imbalance is blamed only if it costs
     * this many times more. A lower bar overlooks fewer gaps, and names more of them falsely. */
    const double far_to_go = 4;
    budget.terms[imbalance < far_to_go * shortfall ? SOT_BIAS_SHORTFALL : SOT_BIAS_IMBALANCE] +=
        problem->tuning.imbalance * imbalance;
    return budget;
}

static double bias_beyond_noise(const sot_estimates *self, const sot_estimate_spec *spec)
{
    const sot_error_budget budget = sot_estimates_error(self, spec);
    return fmax(sot_budget_bias(&budget) - sot_budget_noise(&budget), 0);
}

static double bias_share(const sot_estimates *self, const sot_estimate_spec *spec)
{
    const double value = estimate(&self->windows[OLDEST].value, spec).mean;
    return bias_beyond_noise(self, spec) / fmax(fabs(value), spec->epsilon);
}

/* A plateau stands this many standard errors above 0. More give up on fewer jobs that would still
 * improve, and run hopeless ones for longer. */
static const double plateau_deviations = 4;
/* With a larger standard error, the default --tol could not be told from 0. */
static const double noisiest_error = 0.01;

static sot_trend judge(sot_estimate error, double earlier_error)
{
    if (error.mean > plateau_deviations * error.standard_error &&
        !sot_has_fallen(PLATEAU, earlier_error, error.mean))
        return SOT_TREND_PLATEAU;
    return error.standard_error > noisiest_error ? SOT_TREND_TOO_NOISY : SOT_TREND_IMPROVING;
}

static void open_window(sot_estimates *self, const sot_estimate_spec *spec)
{
    const sot_estimate error = estimate(&self->windows[NEWEST].error, spec);
    if (error.bins < FEWEST_BINS)
        return;
    if (self->progress.count >= spec->patience && self->progress.next_opening > 0)
        self->progress.trend = judge(error, self->progress.earlier_error);
    self->progress.earlier_error = error.mean;
    self->progress.biases[0] = self->progress.biases[1];
    self->progress.biases[1] = bias_beyond_noise(self, spec);
    self->progress.next_opening = exp2(floor(log2(self->progress.count)) + 1);
    memmove(&self->windows[OLDEST], &self->windows[MIDDLE], 2 * sizeof(sot_running_estimates));
    self->windows[NEWEST] = (sot_running_estimates){0};
}

typedef struct rare_pairs {
    double mass;
    double excess; /* their mass times how far their log density is above the mean */
} rare_pairs;

/* Mass that the samples miss would raise the value, so the model gets to explain it first. */
static rare_pairs guess_rare_pairs(const sot_estimate_spec *spec, double missing)
{
    const double deviation = spec->log_density_deviation;
    if (!(deviation > 0 && missing > 0))
        return (rare_pairs){0};
    const double z = (spec->log_density_limit - spec->log_density_mean) / deviation;
    const double mass = sot_share_above(spec->log_density_limit, spec->log_density_mean, deviation);
    const double share = missing < mass ? missing / mass : 1;
    return (rare_pairs){share * mass, share * deviation * exp(-z * z / 2) / sqrt(2 * M_PI)};
}

/* With entropy, a plan whose total mass is above 1 is best scaled back, which turns the dual's
 * mass - 1 into log(mass). Both are taken to first order around the pooled mass. */
static void find_value_and_cost(const sot_estimates *self, const sot_estimate_spec *spec,
                                const sot_observation *seen, double *value, double *cost)
{
    const double epsilon = spec->epsilon;
    const double gain = sot_tails_correction(&self->windows[OLDEST].tails, &seen->tails);
    const double potentials = (seen->potentials + gain) / seen->count;
    const double mass = seen->mass / seen->count;
    const double moment = seen->moment / seen->count;
    if (spec->problem->options->reg == SOT_REG_CHI2) {
        *value = potentials - epsilon * moment / 2;
        *cost = *value - epsilon * moment / 2;
        return;
    }
    const double pooled = sot_batch_means_estimate(&self->windows[MIDDLE].mass, 0).mean;
    const double scale = fmax(1, pooled);
    const double centre = spec->log_density_mean;
    const rare_pairs rare = guess_rare_pairs(spec, 1 - pooled);
    *value = potentials - epsilon * (log(scale) + mass / scale + rare.mass - 1);
    const double excess = (moment - (centre + log(scale)) * mass) / scale + rare.excess;
    *cost = *value - epsilon * (centre + excess);
}

double sot_estimates_add(sot_estimates *self, const sot_estimate_spec *spec,
                         const sot_observation *seen)
{
    if (self->progress.count >= self->progress.next_opening)
        open_window(self, spec);
    self->progress.count += seen->count;
    if (seen->far_drawn == 0)
        self->progress.heaviest = fmax(self->progress.heaviest, sot_tails_heaviest(&seen->tails));
    for (sot_running_estimates *window = self->windows; window < self->windows + WINDOWS;
         window++) {
        sot_batch_means_add(&window->mass, seen->mass, seen->count);
        sot_batch_means_add(&window->error, seen->error, seen->count);
        window->far_explained += seen->far_explained;
        sot_tails_add(&window->tails, &seen->tails);
        sot_imbalance_add(&window->imbalance, &seen->imbalance, spec->frame->dim);
    }
    const double bins = self->windows[OLDEST].value.bins_closed;
    double value = 0;
    double cost = 0;
    find_value_and_cost(self, spec, seen, &value, &cost);
    for (sot_running_estimates *window = self->windows; window < self->windows + WINDOWS;
         window++) {
        sot_batch_means_add(&window->value, value * seen->count, seen->count);
        sot_batch_means_add(&window->cost, cost * seen->count, seen->count);
    }
    /* The bias takes too long to find after every batch. */
    if (self->windows[OLDEST].value.bins_closed != bins || self->progress.judged_at == 0) {
        self->progress.judged_at = self->progress.count;
        self->progress.bias_share = bias_share(self, spec);
    }
    return value;
}

void sot_estimates_add_divergence(sot_estimates *self, double divergence, double count)
{
    for (sot_running_estimates *window = self->windows; window < self->windows + WINDOWS; window++)
        sot_batch_means_add(&window->divergence, divergence * count, count);
}

sot_standing sot_estimates_standing(const sot_estimates *self, const sot_estimate_spec *spec)
{
    /* Wider than usual, because the bound is looked at after every step. */
    const double deviations = 2.5;
    const sot_estimate error = estimate(&self->windows[MIDDLE].error, spec);
    const double marginals = error.bins >= 2 * (size_t)FEWEST_BINS
                                 ? fmax(error.mean, 0) + deviations * error.standard_error
                                 : INFINITY;
    /* A wider error bar is honest, but no success if it grew by much of the value. */
    const double share =
        self->progress.judged_at > 0 ? self->progress.bias_share : bias_share(self, spec);
    const double *biases = self->progress.biases;
    const bool is_bias_stuck = self->progress.next_opening > spec->patience && biases[0] > 0 &&
                               !sot_has_fallen(PLATEAU, biases[0], biases[1]);
    return (sot_standing){.error_bound = fmax(marginals, share),
                          .stalled = self->progress.trend != SOT_TREND_IMPROVING ||
                                     (is_bias_stuck && share >= marginals),
                          .is_brief = self->progress.count < spec->patience,
                          .measured_samples = error.count,
                          .measurement = self->progress.judged_at};
}

void sot_estimates_report(const sot_estimates *self, const sot_estimate_spec *spec,
                          sot_report *report)
{
    const sot_estimate cost = estimate(&self->windows[OLDEST].cost, spec);
    const sot_estimate error = estimate(&self->windows[MIDDLE].error, spec);
    report->measured = error.bins >= 2;
    if (!report->measured)
        return;
    report->value = estimate(&self->windows[OLDEST].value, spec).mean;
    report->transport_cost = cost.mean;
    report->value_error = report->cost_error = sot_estimates_error(self, spec);
    report->cost_error.terms[SOT_NOISE_SAMPLES] = cost.standard_error;
    report->marginal_error = fmax(error.mean, 0);
    report->marginal_error_stderr = error.standard_error;
}

void sot_estimates_report_divergence(const sot_estimates *self, const sot_estimate_spec *spec,
                                     double bias, sot_report *report)
{
    const sot_estimate divergence = estimate(&self->windows[OLDEST].divergence, spec);
    const sot_error_budget error = {{divergence.standard_error, [SOT_BIAS_SHORTFALL] = bias}};
    if (!report->measured || divergence.bins < 2)
        return;
    sot_report_figure(report, "divergence", divergence.mean);
    sot_report_figure(report, "divergence_stderr", sot_budget_stderr(&error));
}

sot_estimate sot_estimates_latest_error(const sot_estimates *self)
{
    return sot_batch_means_estimate(&self->windows[NEWEST].error, 0);
}

void sot_estimates_describe(sot_estimates *self, const sot_state_visitor *visitor)
{
    static const char *const names[WINDOWS] = {"windows/0", "windows/1", "windows/2"};
    for (size_t i = 0; i < WINDOWS; i++) {
        const sot_state_visitor *group = SOT_STATE_GROUP(visitor, names[i]);
        sot_running_estimates *window = &self->windows[i];
        sot_batch_means_describe(&window->value, SOT_STATE_GROUP(group, "value"));
        sot_batch_means_describe(&window->cost, SOT_STATE_GROUP(group, "cost"));
        sot_batch_means_describe(&window->mass, SOT_STATE_GROUP(group, "mass"));
        sot_batch_means_describe(&window->error, SOT_STATE_GROUP(group, "error"));
        sot_batch_means_describe(&window->divergence, SOT_STATE_GROUP(group, "divergence"));
        sot_state_optional(group, "far_explained", &window->far_explained, 1, 0);
        sot_tails_describe(&window->tails, SOT_STATE_GROUP(group, "tails"));
        sot_imbalance_describe(&window->imbalance, SOT_STATE_GROUP(group, "imbalance"));
    }
    const sot_state_visitor *progress = SOT_STATE_GROUP(visitor, "progress");
    SOT_STATE_MEMBER(progress, &self->progress, count);
    SOT_STATE_MEMBER(progress, &self->progress, next_opening);
    SOT_STATE_MEMBER(progress, &self->progress, earlier_error);
    SOT_STATE_MEMBER(progress, &self->progress, trend);
    sot_state_optional(progress, "biases", self->progress.biases, 2, 0);
    sot_state_optional(progress, "judged_at", &self->progress.judged_at, 1, 0);
    sot_state_optional(progress, "bias_share", &self->progress.bias_share, 1, 0);
    sot_state_optional(progress, "heaviest", &self->progress.heaviest, 1, 0);
}
