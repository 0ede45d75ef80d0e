#include "lib/solvers/semidiscrete/estimator.h"

#include "lib/core/team.h"
#include "lib/geometry/cost/cost.h"

#include <math.h>
#include <string.h>

/* The fewest consecutive samples that count as independent of the rest, before any correlation is
 * measured. More delay the first result. */
static const double GROUP_SAMPLES = 256;
/* The margins are wide, as a false stall loses more than a late one. */
static const sot_stall_rule STALL = {.fall = 0.5, .growth = 8};
/* Atoms that move do so once a window. Longer ones measure better, and allow fewer moves. */
static const double MOVING_SHARE = 0.07;
/* Samples. Windows grow quickly to this length, below which their estimates are too noisy. */
static const double FULL_WINDOW = 4096;

void sot_estimator_init(sot_estimator *estimator, sot_pool *pool, const sot_problem *problem,
                        const sot_atoms *atoms)
{
    *estimator = (sot_estimator){.atoms = atoms,
                                 .problem = problem,
                                 .required = SOT_NEW(pool, double, atoms->count),
                                 .candidate = SOT_NEW(pool, double, atoms->count),
                                 .result = SOT_NEW(pool, double, atoms->count),
                                 .open_mass = SOT_NEW(pool, double, atoms->count),
                                 .surplus = SOT_NEW(pool, double, atoms->count),
                                 .result_surplus = SOT_NEW(pool, double, atoms->count)};
}

static void describe_open(sot_window *window, const sot_state_visitor *visitor)
{
    SOT_STATE_MEMBER(visitor, window, start);
    SOT_STATE_MEMBER(visitor, window, phase);
    SOT_STATE_MEMBER(visitor, window, temperature);
    SOT_STATE_MEMBER(visitor, window, samples);
    SOT_STATE_MEMBER(visitor, window, groups);
    SOT_STATE_MEMBER(visitor, window, group_squares);
    SOT_STATE_MEMBER(visitor, window, own_products);
    SOT_STATE_MEMBER(visitor, window, open_samples);
    SOT_STATE_MEMBER(visitor, window, open_value);
    SOT_STATE_MEMBER(visitor, window, open_cost);
    sot_state_optional(visitor, "draws", &window->draws, 1, 0);
    sot_state_optional(visitor, "open_draws", &window->open_draws, 1, 0);
    sot_batch_means_describe(&window->value, SOT_STATE_GROUP(visitor, "value"));
    sot_batch_means_describe(&window->cost, SOT_STATE_GROUP(visitor, "cost"));
    sot_importance_describe(&window->importance, SOT_STATE_GROUP(visitor, "tilt"));
}

void sot_estimator_describe(sot_estimator *estimator, const sot_state_visitor *visitor)
{
    const size_t count = estimator->atoms->count;
    sot_state_per_atom(visitor, "candidate", estimator->candidate, count);
    sot_state_per_atom(visitor, "result", estimator->result, count);
    sot_state_per_atom(visitor, "open_mass", estimator->open_mass, count);
    sot_state_per_atom(visitor, "surplus", estimator->surplus, count);
    visitor->visit(visitor->data, &(sot_field){.name = "result_surplus",
                                               .type = SOT_FIELD_FLOAT64,
                                               .data = estimator->result_surplus,
                                               .count = count,
                                               .per_atom = true,
                                               .optional = true});
    sot_state_optional(visitor, "result_samples", &estimator->result_samples, 1, 0);
    SOT_STATE_MEMBER(visitor, estimator, samples_seen);
    sot_state_real(visitor, "best_error", &estimator->progress.best_error);
    sot_state_real(visitor, "best_samples", &estimator->progress.best_work);
    sot_state_count(visitor, "stalled", &estimator->stalled);
    describe_open(&estimator->window, SOT_STATE_GROUP(visitor, "window"));
    sot_windows_describe(estimator->closed, visitor);
}

void sot_estimator_find_required(sot_estimator *estimator)
{
    estimator->dual =
        sot_atoms_required(estimator->atoms, estimator->candidate, estimator->required);
}

sot_status sot_estimator_open(sot_estimator *estimator, const sot_stepper *stepper)
{
    const size_t bytes = estimator->atoms->count * sizeof(double);
    const bool cooled = stepper->cooling.phase == SOT_PHASE_SQRT || stepper->settled_time > 0;
    estimator->window = (sot_window){.start = estimator->samples_seen,
                                     .phase = (double)stepper->cooling.phase,
                                     .temperature = cooled ? 0 : stepper->cooling.temperature};
    memset(estimator->surplus, 0, bytes);
    memcpy(estimator->candidate, stepper->average, bytes);
    SOT_TRY(sot_atoms_centre(estimator->atoms, estimator->candidate));
    sot_estimator_find_required(estimator);
    return SOT_OK;
}

/* A window lasts a share of the run so far, and the result lags by one or two. The first windows
 * are short, so that even a brief run has a result. A warm start that is held still cannot lag. */
static double window_length(const sot_estimator *estimator)
{
    if (estimator->window.phase == SOT_PHASE_PROBING)
        return estimator->window.start;
    /* With few cells the estimate of the error is noisier, and needs the larger share. */
    const double share = estimator->problem->shares
                             ? MOVING_SHARE
                             : fmin(fmax(4.5 / sqrt(estimator->atoms->cells), 0.1), 0.5);
    return fmax(share * estimator->window.start, fmin(estimator->window.start / 2, FULL_WINDOW));
}

/* An atom that expects less than a sample in the window counts as if it expected one. Its error
 * could not be measured anyway, and a single hit would drown all the rest. */
static double least_divisor(const sot_estimator *estimator)
{
    return fmin(1 / fmax(window_length(estimator), FULL_WINDOW),
                sot_atoms_light_weight(estimator->atoms));
}

static double divisor(double weight, double least)
{
    return weight > least ? weight : least;
}

static sot_status close_group(sot_estimator *estimator)
{
    sot_window *window = &estimator->window;
    const double *weights = estimator->required;
    const double samples = window->open_samples;
    const double least = least_divisor(estimator);
    double own_product = 0;
#pragma omp simd reduction(+ : own_product)
    for (size_t j = 0; j < estimator->atoms->count; j++) {
        const double surplus = estimator->open_mass[j] - samples * weights[j];
        own_product += surplus * surplus / divisor(weights[j], least);
        estimator->surplus[j] += surplus;
        estimator->open_mass[j] = 0;
    }
    SOT_TRY(sot_team_combine(estimator->atoms->shards, SOT_COMBINE_SUM, &own_product, 1));
    sot_batch_means_add(&window->value, window->open_value, samples);
    sot_batch_means_add(&window->cost, window->open_cost, samples);
    window->own_products += own_product;
    window->samples += samples;
    window->group_squares += samples * samples;
    window->groups++;
    window->open_draws = window->open_samples = window->open_value = window->open_cost = 0;
    return SOT_OK;
}

/* Group k of n_k samples gives atom j the surplus s_kj = mass - n_k b_j. Different groups are
 * independent, so with N = sum n_k and P = N^2 - sum n_k^2 the chi-squared error is, without bias,
 *
 *     e = sum_{k != l} sum_j s_kj s_lj / b_j / P.
 *
 * If one sample's surplus over sqrt(b) has a covariance of trace t and eigenvalues up to L, then
 *
 *     Var e <= 2 L t / P + 4 L e / N.
 *
 * The terms with k = l give t. L is taken as for hard, independent draws, min(t, 1), or as the mean
 * eigenvalue where correlation makes that larger, or as t times the concentration. */
static void estimate_error(const sot_estimator *estimator, double product, double concentration,
                           sot_window_estimate *estimate)
{
    const sot_window *window = &estimator->window;
    const double samples = window->samples;
    /* Under importance weights, one group may outweigh the rest beyond rounding. */
    const double pairs = fmax(samples * samples - window->group_squares, 1e-9 * samples * samples);
    estimate->error = (product - window->own_products) / pairs;

    const double trace =
        fmax(window->own_products - estimate->error * window->group_squares, 0) / samples;
    const double freedom = fmax(estimator->atoms->cells - 1, 1);
    const double eigenvalue = fmax(trace * fmax(1 / freedom, concentration), fmin(trace, 1));
    const double from_noise = 2 * eigenvalue * trace / pairs;
    const double from_error = 4 * eigenvalue / samples;
    const double error = fmax(estimate->error, 0);
    estimate->error_stderr = sqrt(from_noise + from_error * error);
    /* The largest error that lies within two of its own standard errors of the estimate. */
    estimate->error_bound =
        error + 2 * from_error + 2 * sqrt(from_error * (from_error + error) + from_noise);
}

/* Adds the atoms' terms, which a centred potential lacks while their marginal is kept. The cost
 * then changes with the potential's error at first order, by about what the surplus shows of it. */
static void allow_for_penalties(const sot_estimator *estimator, double epsilon,
                                sot_window_estimate *estimate)
{
    const sot_window *window = &estimator->window;
    const size_t count = estimator->atoms->count;
    const double mean = sot_dot(estimator->required, estimator->candidate, count);
    double variance = 0;
    for (size_t j = 0; j < count; j++)
        variance += estimator->required[j] * pow(estimator->candidate[j] - mean, 2);
    estimate->cost_bias =
        hypot(sot_dot(estimator->surplus, estimator->candidate, count) / window->samples,
              sqrt(variance / window->samples) / 2);
    const sot_marginal_penalty source = estimator->problem->penalties[SOT_SOURCE];
    if (source.inverse_penalty > 0) {
        sot_importance_conclude(&window->importance, sot_penalty_behind(source, epsilon),
                                &estimate->value, &estimate->value_stderr);
        estimate->cost_bias = hypot(estimate->cost_bias, estimate->cost_stderr / 2);
        estimate->samples = sot_importance_worth(&window->importance);
    }
    estimate->value += estimator->dual;
    estimate->cost += mean;
}

static sot_status close_window(const sot_estimator *estimator, const sot_stepper *stepper,
                               double concentration, sot_window_estimate *estimate)
{
    const sot_window *window = &estimator->window;
    const double *weights = estimator->required;
    enum { PRODUCT, PROGRESS, SURPLUS, SHIFT, SUMS };
    double sums[SUMS] = {0};
    const double least = least_divisor(estimator);
    for (size_t j = 0; j < estimator->atoms->count; j++) {
        const double moved = stepper->average[j] - estimator->candidate[j];
        sums[PRODUCT] += estimator->surplus[j] * estimator->surplus[j] / divisor(weights[j], least);
        sums[PROGRESS] -= estimator->surplus[j] * moved;
        sums[SURPLUS] += estimator->surplus[j];
        sums[SHIFT] += weights[j] * moved;
    }
    SOT_TRY(sot_team_combine(estimator->atoms->shards, SOT_COMBINE_SUM, sums, SUMS));

    const sot_problem *problem = estimator->problem;
    const double span = estimator->samples_seen - window->start;
    const double memory = problem->correlation.memory * window->samples / span;
    const sot_estimate value = sot_batch_means_estimate(&window->value, memory);
    const sot_estimate cost = sot_batch_means_estimate(&window->cost, memory);
    *estimate = (sot_window_estimate){.span = span,
                                      .draws = window->draws,
                                      .samples = window->samples,
                                      .groups = window->groups,
                                      .value = value.mean,
                                      .value_stderr = value.standard_error,
                                      .cost = cost.mean,
                                      .cost_stderr = cost.standard_error,
                                      .phase = window->phase};
    if (sot_has_relaxed_side(problem))
        allow_for_penalties(estimator, stepper->cooling.epsilon, estimate);
    estimate_error(estimator, sums[PRODUCT], concentration, estimate);
    /* The window's gradient times the average's move during it has, under linearly growing
     * weights, three times the expectation of the candidate's shortfall. */
    const double progress = (sums[PROGRESS] + sums[SURPLUS] * sums[SHIFT]) / window->samples;
    estimate->shortfall =
        window->phase == SOT_PHASE_PROBING ? 0 : problem->tuning.shortfall * fmax(progress, 0) / 3;
    estimate->bias = estimate->shortfall;
    if (window->phase != SOT_PHASE_PROBING)
        estimate->bias += window->temperature * log1p(sqrt(fmax(estimate->error, 0)));
    if (!isfinite(estimate->value + estimate->value_stderr + estimate->error_bound +
                  estimate->bias))
        return SOT_FAIL(SOT_ERROR_NUMERIC, "the estimates overflow double precision");
    return SOT_OK;
}

/* Only an error far above the few cells / samples that sampling explains can stall. */
static void watch_progress(sot_estimator *estimator, const sot_stepper *stepper)
{
    const sot_window_estimate *estimate = &estimator->closed[0];
    const double seen = estimator->samples_seen;
    const double draws_for_one = 1 + estimator->problem->correlation.excess;
    const bool unexplained = estimate->error > 5 * estimate->error_stderr &&
                             estimate->error * seen > 200 * estimator->atoms->cells * draws_for_one;
    if (estimate->phase != SOT_PHASE_SETTLED || estimate->error < 2 * estimate->error_stderr)
        estimator->progress = (sot_progress){0};
    estimator->stalled =
        sot_progress_note(&estimator->progress, STALL, estimate->error_bound, seen) &&
        unexplained && seen > estimator->progress.best_work + 2000 * stepper->unit_batch;
}

static void keep_surplus(sot_estimator *estimator)
{
    const sot_window *window = &estimator->window;
    const double *weights = estimator->required;
    const double least = least_divisor(estimator);
    double independent = DBL_MIN; /* the trace of the noise, were the draws independent and hard */
    for (size_t j = 0; j < estimator->atoms->count; j++) {
        estimator->result_surplus[j] = estimator->surplus[j] / window->samples;
        const double mass = weights[j] + estimator->result_surplus[j];
        independent += fmax(mass * (1 - mass), 0) / divisor(weights[j], least);
    }
    const double trace =
        (window->own_products - estimator->closed[0].error * window->group_squares) /
        window->samples;
    estimator->result_samples =
        window->samples / fmin(fmax(trace / independent, 1), window->samples / window->groups);
}

sot_status sot_estimator_overturn(sot_estimator *estimator, const sot_stepper *stepper)
{
    memset(estimator->open_mass, 0, estimator->atoms->count * sizeof(double));
    estimator->closed[0].phase = SOT_PHASE_OVERTURNED;

    return sot_estimator_open(estimator, stepper);
}

sot_status sot_estimator_step(sot_estimator *estimator, const sot_stepper *stepper, double samples,
                              const sot_evidence *evidence)
{
    sot_window *window = &estimator->window;
    estimator->samples_seen += samples;
    if (!evidence)
        return SOT_OK;
    window->draws += samples;
    window->open_draws += samples;
    window->open_samples += evidence->samples;
    window->open_value += evidence->transform_sum;
    window->open_cost += evidence->net_cost_sum;
#pragma omp simd
    for (size_t j = 0; j < estimator->atoms->count; j++)
        estimator->open_mass[j] += evidence->mass[j];

    const double length = window_length(estimator);
    const double group =
        fmax(GROUP_SAMPLES, SOT_MEMORIES_A_GROUP * estimator->problem->correlation.memory);
    if (window->open_draws < fmin(group, length / SOT_FEWEST_GROUPS) || window->open_samples == 0)
        return SOT_OK;
    SOT_TRY(close_group(estimator));
    if (window->groups < SOT_FEWEST_GROUPS || estimator->samples_seen < window->start + length)
        return SOT_OK;

    sot_window_estimate estimate;
    SOT_TRY(close_window(estimator, stepper, evidence->concentration, &estimate));
    memmove(estimator->closed + 1, estimator->closed, (SOT_KEPT_WINDOWS - 1) * sizeof estimate);
    estimator->closed[0] = estimate;
    memcpy(estimator->result, estimator->candidate, estimator->atoms->count * sizeof(double));
    keep_surplus(estimator);
    watch_progress(estimator, stepper);
    return sot_estimator_open(estimator, stepper);
}

const double *sot_estimator_potential(const sot_estimator *estimator)
{
    return estimator->closed[0].samples > 0 ? estimator->result : estimator->candidate;
}

double sot_estimator_error_bound(const sot_estimator *estimator)
{
    const sot_window_estimate *estimate = &estimator->closed[0];
    const bool trusted = estimate->samples >= SOT_FEWEST_GROUPS * GROUP_SAMPLES &&
                         estimate->phase != SOT_PHASE_COOLING &&
                         estimate->phase != SOT_PHASE_OVERTURNED;
    return trusted ? estimate->error_bound : INFINITY;
}

double sot_estimator_known_error(const sot_estimator *estimator)
{
    const sot_window_estimate *estimate = &estimator->closed[0];
    return estimate->error > 3 * estimate->error_stderr ? estimate->error : 0;
}

void sot_estimator_report(const sot_estimator *estimator, sot_report *report)
{
    const size_t most = estimator->closed[0].phase == SOT_PHASE_COOLING ? 1 : SOT_KEPT_WINDOWS;
    sot_windows_report(estimator->closed, most, estimator->problem->correlation, report);
}
