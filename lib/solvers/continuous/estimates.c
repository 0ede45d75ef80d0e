#include "lib/solvers/continuous/estimates.h"

#include "lib/geometry/cost/population.h"

#include <math.h>
#include <string.h>

enum { OLDEST, MIDDLE, NEWEST, WINDOWS };
/* Bins before a window is judged, and twice as many before it bounds the error. More give a
 * steadier standard error, later. */
enum { FEWEST_BINS = 8 };

void sot_observe(sot_observation *seen, const sot_batch_plan *plan, const sot_batch *batch,
                 const sot_frame *frame, sot_reg reg, double shift)
{
    const double clip = sot_batch_plan_clip(plan);
    double potentials = shift;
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
    sot_tails_observe(&seen->tails, plan, batch, frame, reg);
    sot_imbalance_observe(&seen->imbalance, plan, batch, frame);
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
    const sot_running_mean *running = &self->windows[OLDEST].value;
    double largest = 0;
    for (size_t bin = 0; bin < value.bins; bin++)
        largest = fmax(largest, fabs(running->sums[bin] -
                                     running->counts[bin] * (value.mean - running->origin)));
    return fmax(bins * largest / value.count,
                far_points * self->progress.heaviest / self->progress.count);
}

sot_bias sot_estimates_bias(const sot_estimates *self, const sot_estimate_spec *spec)
{
    const sot_running_estimates *window = &self->windows[OLDEST];
    const sot_estimate value = sot_running_mean_estimate(&window->value);
    const sot_estimate error = sot_running_mean_estimate(&window->error);
    const double parts[] = {
        [SOT_BIAS_MARGINALS] = spec->epsilon / 2 * fmax(error.mean - error.standard_error, 0),
        [SOT_BIAS_TAILS] = sot_tails_bias(&window->tails),
        [SOT_BIAS_IMBALANCE] = sot_imbalance_bias(&window->imbalance, spec->frame)};
    sot_bias bias = {0, SOT_BIAS_MARGINALS};
    for (sot_bias_cause cause = SOT_BIAS_MARGINALS; cause <= SOT_BIAS_IMBALANCE; cause++) {
        bias.size += parts[cause];
        bias.cause = parts[cause] > parts[bias.cause] ? cause : bias.cause;
    }
    /* Any error of the marginals misplaces some mass, so an imbalance is blamed only if it costs
     * this many times more. A lower bar overlooks fewer gaps, and names more of them falsely. */
    const double far_to_go = 4;
    if (bias.cause == SOT_BIAS_IMBALANCE &&
        parts[bias.cause] < far_to_go * parts[SOT_BIAS_MARGINALS])
        bias.cause = SOT_BIAS_MARGINALS;
    const double sway =
        fmax(largest_sway(self, value),
             hypot(sot_population_bias(&spec->populations[SOT_SOURCE], value.count),
                   sot_population_bias(&spec->populations[SOT_TARGET], value.count)));
    if (sway > bias.size)
        bias = (sot_bias){sway, SOT_BIAS_FEW_SAMPLES};
    if (bias.size <= value.standard_error)
        bias.cause = SOT_BIAS_NONE;
    return bias;
}

const char *sot_bias_advice(sot_bias_cause cause)
{
    switch (cause) {
    case SOT_BIAS_TAILS:
        return "rare points far from the rest (outliers, a small cluster or heavy tails) carry "
               "much of the value, and are too few to learn the potentials from; the standard "
               "errors are widened for that; trim or transform the data, or solve between files of "
               "points "
               "with --method sinkhorn";
    case SOT_BIAS_IMBALANCE:
        return "the plan leaves some mass far from where it is due, as when it must cross a gap "
               "between clusters; the value is too low, and the standard errors are widened for "
               "that; raise --epsilon, or solve between files of points with --method sinkhorn";
    case SOT_BIAS_FEW_SAMPLES:
        return "a few samples carry much of the value, and the standard errors are widened for "
               "that; take more samples, or trim or transform the data if its tails are heavy";
    default:
        return NULL;
    }
}

/* Doubling the samples halves an error that comes from sampling. A plateau keeps more than this
 * share of it, and stands this many standard errors above 0. Higher values give up on fewer jobs
 * that would still improve, and run hopeless ones for longer. */
static const double plateau_share = 0.7, plateau_deviations = 4;
/* With a larger standard error, the default --tol could not be told from 0. */
static const double noisiest_error = 0.01;

static sot_trend judge(sot_estimate error, double earlier_error)
{
    if (error.mean > plateau_deviations * error.standard_error &&
        error.mean > plateau_share * earlier_error)
        return SOT_TREND_PLATEAU;
    return error.standard_error > noisiest_error ? SOT_TREND_TOO_NOISY : SOT_TREND_IMPROVING;
}

static void open_window(sot_estimates *self, const sot_estimate_spec *spec)
{
    const sot_estimate error = sot_running_mean_estimate(&self->windows[NEWEST].error);
    if (error.bins < FEWEST_BINS)
        return;
    if (self->progress.count >= spec->patience && self->progress.next_opening > 0)
        self->progress.trend = judge(error, self->progress.earlier_error);
    self->progress.earlier_error = error.mean;
    const sot_bias bias = sot_estimates_bias(self, spec);
    self->progress.biases[0] = self->progress.biases[1];
    self->progress.biases[1] = bias.cause == SOT_BIAS_NONE ? 0 : bias.size;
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
    if (spec->reg == SOT_REG_CHI2) {
        *value = potentials - epsilon * moment / 2;
        *cost = *value - epsilon * moment / 2;
        return;
    }
    const double pooled = sot_running_mean_estimate(&self->windows[MIDDLE].mass).mean;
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
    self->progress.heaviest = fmax(self->progress.heaviest, sot_tails_heaviest(&seen->tails));
    for (sot_running_estimates *window = self->windows; window < self->windows + WINDOWS;
         window++) {
        sot_running_mean_add(&window->mass, seen->mass, seen->count);
        sot_running_mean_add(&window->error, seen->error, seen->count);
        sot_tails_add(&window->tails, &seen->tails);
        sot_imbalance_add(&window->imbalance, &seen->imbalance, spec->frame->dim);
    }
    double value = 0;
    double cost = 0;
    find_value_and_cost(self, spec, seen, &value, &cost);
    for (sot_running_estimates *window = self->windows; window < self->windows + WINDOWS;
         window++) {
        sot_running_mean_add(&window->value, value * seen->count, seen->count);
        sot_running_mean_add(&window->cost, cost * seen->count, seen->count);
    }
    return value;
}

void sot_estimates_add_divergence(sot_estimates *self, double divergence, double count)
{
    for (sot_running_estimates *window = self->windows; window < self->windows + WINDOWS; window++)
        sot_running_mean_add(&window->divergence, divergence * count, count);
}

static bool bias_has_stopped_falling(const sot_estimates *self, double patience)
{
    const double *biases = self->progress.biases;
    return self->progress.next_opening > patience && biases[0] > 0 &&
           biases[1] > plateau_share * biases[0];
}

sot_standing sot_estimates_standing(const sot_estimates *self, const sot_estimate_spec *spec,
                                    const sot_options *options)
{
    /* Wider than usual, because the bound is looked at after every step. */
    const double deviations = 2.5;
    const double tol = sot_real_or(options->tol, SOT_CONTINUOUS_TOL);
    sot_standing standing = {.error_bound = INFINITY,
                             .stalled = self->progress.trend != SOT_TREND_IMPROVING};
    if (options->tol == SOT_AUTO && self->progress.count < spec->patience)
        return standing;
    const sot_estimate error = sot_running_mean_estimate(&self->windows[MIDDLE].error);
    if (error.bins >= 2 * FEWEST_BINS)
        standing.error_bound = fmax(error.mean, 0) + deviations * error.standard_error;
    /* The bias takes longer to find, so it is left until it can decide. */
    const bool stuck = bias_has_stopped_falling(self, spec->patience);
    if (standing.error_bound > tol && !stuck)
        return standing;
    const sot_bias bias = sot_estimates_bias(self, spec);
    if (bias.cause != SOT_BIAS_NONE) {
        /* A wider error bar is honest, but no success if it grew by much of the value. */
        const sot_estimate value = sot_running_mean_estimate(&self->windows[OLDEST].value);
        const double share =
            (bias.size - value.standard_error) / fmax(fabs(value.mean), spec->epsilon);
        standing.error_bound = fmax(standing.error_bound, share);
        standing.stalled |= stuck && share > tol;
    }
    return standing;
}

void sot_estimates_report(const sot_estimates *self, const sot_estimate_spec *spec,
                          sot_report *report)
{
    const sot_estimate value = sot_running_mean_estimate(&self->windows[OLDEST].value);
    const sot_estimate cost = sot_running_mean_estimate(&self->windows[OLDEST].cost);
    const sot_estimate error = sot_running_mean_estimate(&self->windows[MIDDLE].error);
    report->measured = error.bins >= 2;
    if (!report->measured)
        return;
    const double bias = sot_estimates_bias(self, spec).size;
    report->value = value.mean;
    report->value_stderr = fmax(value.standard_error, bias);
    report->transport_cost = cost.mean;
    report->transport_cost_stderr = fmax(cost.standard_error, bias);
    report->marginal_error = fmax(error.mean, 0);
    report->marginal_error_stderr = error.standard_error;
}

bool sot_estimates_report_divergence(const sot_estimates *self, double bias, sot_report *report)
{
    const sot_estimate divergence = sot_running_mean_estimate(&self->windows[OLDEST].divergence);
    if (!report->measured || divergence.bins < 2)
        return false;
    sot_report_figure(report, "divergence", divergence.mean);
    sot_report_figure(report, "divergence_stderr", fmax(divergence.standard_error, bias));
    return bias > divergence.standard_error;
}

sot_estimate sot_estimates_latest_error(const sot_estimates *self)
{
    return sot_running_mean_estimate(&self->windows[NEWEST].error);
}

void sot_estimates_describe(sot_estimates *self, const sot_state_visitor *visitor)
{
    static const char *const names[WINDOWS] = {"windows/0", "windows/1", "windows/2"};
    for (size_t i = 0; i < WINDOWS; i++) {
        const sot_state_visitor *group = SOT_STATE_GROUP(visitor, names[i]);
        sot_running_estimates *window = &self->windows[i];
        sot_running_mean_describe(&window->value, SOT_STATE_GROUP(group, "value"));
        sot_running_mean_describe(&window->cost, SOT_STATE_GROUP(group, "cost"));
        sot_running_mean_describe(&window->mass, SOT_STATE_GROUP(group, "mass"));
        sot_running_mean_describe(&window->error, SOT_STATE_GROUP(group, "error"));
        sot_running_mean_describe(&window->divergence, SOT_STATE_GROUP(group, "divergence"));
        sot_tails_describe(&window->tails, SOT_STATE_GROUP(group, "tails"));
        sot_imbalance_describe(&window->imbalance, SOT_STATE_GROUP(group, "imbalance"));
    }
    const sot_state_visitor *progress = SOT_STATE_GROUP(visitor, "progress");
    SOT_STATE_MEMBER(progress, &self->progress, count);
    SOT_STATE_MEMBER(progress, &self->progress, next_opening);
    SOT_STATE_MEMBER(progress, &self->progress, earlier_error);
    SOT_STATE_MEMBER(progress, &self->progress, trend);
    sot_state_optional(progress, "biases", self->progress.biases, 2, 0);
    sot_state_optional(progress, "heaviest", &self->progress.heaviest, 1, 0);
}
