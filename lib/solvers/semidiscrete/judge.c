#include "lib/solvers/semidiscrete/judge.h"

#include "lib/core/team.h"

#include <math.h>
#include <string.h>

/* Groups of consecutive samples count as independent, even in a correlated stream. */
static const double GROUP_SAMPLES = 256;
static const double FEWEST_GROUPS = 8, FULL_WINDOW = 4096;

void sot_judge_init(sot_judge *judge, sot_pool *pool, const sot_atoms *atoms)
{
    *judge = (sot_judge){.atoms = atoms,
                         .candidate = SOT_NEW(pool, double, atoms->count),
                         .result = SOT_NEW(pool, double, atoms->count),
                         .open_mass = SOT_NEW(pool, double, atoms->count),
                         .surplus = SOT_NEW(pool, double, atoms->count)};
}

void sot_judge_describe(sot_judge *judge, const sot_state_visitor *visitor)
{
    const size_t count = judge->atoms->count;
    sot_state_per_atom(visitor, "judge/candidate", judge->candidate, count);
    sot_state_per_atom(visitor, "judge/result", judge->result, count);
    sot_state_per_atom(visitor, "judge/open_mass", judge->open_mass, count);
    sot_state_per_atom(visitor, "judge/surplus", judge->surplus, count);
    sot_state_real(visitor, "judge/samples_seen", &judge->samples_seen);
    sot_state_real(visitor, "judge/best_error", &judge->best_error);
    sot_state_real(visitor, "judge/best_samples", &judge->best_samples);
    sot_state_count(visitor, "judge/stalled", &judge->stalled);
    SOT_STATE_REALS(visitor, "judge/window", &judge->window);
    sot_state_array(visitor, "judge/verdicts", SOT_FIELD_FLOAT64, judge->verdicts,
                    SOT_KEPT_VERDICTS * (sizeof(sot_verdict) / sizeof(double)));
}

sot_status sot_judge_open(sot_judge *judge, const sot_stepper *stepper)
{
    const size_t bytes = judge->atoms->count * sizeof(double);
    const bool cooled = stepper->phase == SOT_PHASE_SQRT || stepper->settled_time > 0;
    judge->window = (sot_window){.start = judge->samples_seen,
                                 .phase = (double)stepper->phase,
                                 .temperature = cooled ? 0 : stepper->temperature};
    memset(judge->surplus, 0, bytes);
    memcpy(judge->candidate, stepper->average, bytes);
    return sot_atoms_centre(judge->atoms, judge->candidate);
}

static sot_status close_group(sot_judge *judge)
{
    sot_window *window = &judge->window;
    const double *weights = judge->atoms->weights;
    const double samples = window->open_samples;
    double own_product = 0;
#pragma omp simd reduction(+ : own_product)
    for (size_t j = 0; j < judge->atoms->count; j++) {
        const double surplus = judge->open_mass[j] - samples * weights[j];
        own_product += surplus * surplus / (weights[j] + DBL_MIN);
        judge->surplus[j] += surplus;
        judge->open_mass[j] = 0;
    }
    SOT_TRY(sot_team_combine(judge->atoms->shards, SOT_COMBINE_SUM, &own_product, 1));
    sot_running_mean_add(&window->value, window->open_value, samples);
    sot_running_mean_add(&window->cost, window->open_cost, samples);
    window->own_products += own_product;
    window->samples += samples;
    window->group_squares += samples * samples;
    window->groups++;
    window->open_samples = window->open_value = window->open_cost = 0;
    return SOT_OK;
}

/* The chi-squared error as a U-statistic over pairs of different groups. Its variance follows from
 * the trace of the noise, with eigenvalues bounded by those of hard, independent draws. */
static void estimate_error(const sot_judge *judge, double product, sot_verdict *verdict)
{
    const sot_window *window = &judge->window;
    const double samples = window->samples;
    const double pairs = samples * samples - window->group_squares;
    verdict->error = (product - window->own_products) / pairs;

    const double trace =
        fmax(window->own_products - verdict->error * window->group_squares, 0) / samples;
    const double freedom = fmax(judge->atoms->cells - 1, 1);
    const double eigenvalue = fmax(trace / freedom, fmin(trace, 1));
    const double from_noise = 2 * eigenvalue * trace / pairs;
    const double from_error = 4 * eigenvalue / samples;
    const double error = fmax(verdict->error, 0);
    verdict->error_stderr = sqrt(from_noise + from_error * error);
    /* The largest error that lies within two of its own standard errors of the estimate. */
    verdict->error_bound =
        error + 2 * from_error + 2 * sqrt(from_error * (from_error + error) + from_noise);
}

static sot_status reach_verdict(const sot_judge *judge, const sot_stepper *stepper,
                                sot_verdict *verdict)
{
    const sot_window *window = &judge->window;
    const double *weights = judge->atoms->weights;
    enum { PRODUCT, PROGRESS, SURPLUS, SHIFT, SUMS };
    double sums[SUMS] = {0};
    for (size_t j = 0; j < judge->atoms->count; j++) {
        const double moved = stepper->average[j] - judge->candidate[j];
        sums[PRODUCT] += judge->surplus[j] * judge->surplus[j] / (weights[j] + DBL_MIN);
        sums[PROGRESS] -= judge->surplus[j] * moved;
        sums[SURPLUS] += judge->surplus[j];
        sums[SHIFT] += weights[j] * moved;
    }
    SOT_TRY(sot_team_combine(judge->atoms->shards, SOT_COMBINE_SUM, sums, SUMS));

    const sot_estimate value = sot_running_mean_estimate(&window->value);
    const sot_estimate cost = sot_running_mean_estimate(&window->cost);
    *verdict = (sot_verdict){.samples = window->samples,
                             .groups = window->groups,
                             .value = value.mean,
                             .value_stderr = value.standard_error,
                             .cost = cost.mean,
                             .cost_stderr = cost.standard_error,
                             .phase = window->phase};
    estimate_error(judge, sums[PRODUCT], verdict);
    /* The window's gradient times the average's move during it has, under linearly growing
     * weights, three times the expectation of the candidate's shortfall. */
    const double progress = (sums[PROGRESS] + sums[SURPLUS] * sums[SHIFT]) / window->samples;
    verdict->shortfall = window->phase == SOT_PHASE_PROBING ? 0 : fmax(progress, 0) / 3;
    verdict->doubt = verdict->shortfall;
    if (window->phase != SOT_PHASE_PROBING)
        verdict->doubt += window->temperature * log1p(sqrt(fmax(verdict->error, 0)));
    if (!isfinite(verdict->value + verdict->value_stderr + verdict->error_bound + verdict->doubt))
        return SOT_FAIL(SOT_ERROR_NUMERIC, "the estimates overflow double precision");
    return SOT_OK;
}

/* Stalled: far above what sampling explains, and not halved while the samples grew eightfold. */
static void watch_progress(sot_judge *judge, const sot_stepper *stepper)
{
    const sot_verdict *verdict = &judge->verdicts[0];
    const double seen = judge->samples_seen;
    const bool unexplained = verdict->error > 5 * verdict->error_stderr &&
                             verdict->error * seen > 200 * judge->atoms->cells;
    if (verdict->phase != SOT_PHASE_SETTLED || verdict->error < judge->best_error / 2 ||
        verdict->error < 2 * verdict->error_stderr) {
        judge->best_error = verdict->error_bound;
        judge->best_samples = seen;
    }
    judge->stalled = unexplained && seen > 8 * judge->best_samples &&
                     seen > judge->best_samples + 2000 * stepper->unit_batch;
}

/* A window lasts a share of the run so far, and the result lags by one or two. With few cells the
 * estimate of the error is noisier, and needs the larger share. The first windows are short, so
 * that even a brief run has a result. A warm start that is held still cannot lag. */
static double window_length(const sot_judge *judge)
{
    if (judge->window.phase == SOT_PHASE_PROBING)
        return judge->window.start;
    const double share = fmin(fmax(4.5 / sqrt(judge->atoms->cells), 0.1), 0.5);
    return fmax(share * judge->window.start, fmin(judge->window.start / 2, FULL_WINDOW));
}

sot_status sot_judge_step(sot_judge *judge, const sot_stepper *stepper, double samples,
                          const sot_evidence *evidence)
{
    sot_window *window = &judge->window;
    judge->samples_seen += samples;
    if (!evidence)
        return SOT_OK;
    window->open_samples += evidence->samples;
    window->open_value += evidence->transform_sum;
    window->open_cost += evidence->net_cost_sum;
#pragma omp simd
    for (size_t j = 0; j < judge->atoms->count; j++)
        judge->open_mass[j] += evidence->mass[j];

    const double length = window_length(judge);
    if (window->open_samples < fmin(GROUP_SAMPLES, length / FEWEST_GROUPS))
        return SOT_OK;
    SOT_TRY(close_group(judge));
    if (window->groups < FEWEST_GROUPS || judge->samples_seen < window->start + length)
        return SOT_OK;

    sot_verdict verdict;
    SOT_TRY(reach_verdict(judge, stepper, &verdict));
    memmove(judge->verdicts + 1, judge->verdicts, (SOT_KEPT_VERDICTS - 1) * sizeof verdict);
    judge->verdicts[0] = verdict;
    memcpy(judge->result, judge->candidate, judge->atoms->count * sizeof(double));
    watch_progress(judge, stepper);
    return sot_judge_open(judge, stepper);
}

const double *sot_judge_potential(const sot_judge *judge)
{
    return judge->verdicts[0].samples > 0 ? judge->result : judge->candidate;
}

double sot_judge_error_bound(const sot_judge *judge)
{
    const sot_verdict *verdict = &judge->verdicts[0];
    const bool trusted =
        verdict->samples >= FEWEST_GROUPS * GROUP_SAMPLES && verdict->phase != SOT_PHASE_COOLING;
    return trusted ? verdict->error_bound : INFINITY;
}

double sot_judge_known_error(const sot_judge *judge)
{
    const sot_verdict *verdict = &judge->verdicts[0];
    return verdict->error > 3 * verdict->error_stderr ? verdict->error : 0;
}

/* The newest `count` windows together. Their noise is independent; their doubts are not. */
static sot_verdict pool_verdicts(const sot_verdict *verdicts, size_t count)
{
    sot_verdict pooled = {0};
    for (size_t i = 0; i < count; i++)
        pooled.samples += verdicts[i].samples;
    for (const sot_verdict *verdict = verdicts; verdict < verdicts + count; verdict++) {
        const double share = verdict->samples / pooled.samples;
        pooled.value += share * (verdict->value + verdict->shortfall);
        pooled.cost += share * (verdict->cost + verdict->shortfall);
        pooled.doubt += share * verdict->doubt;
        pooled.value_stderr = hypot(pooled.value_stderr, share * verdict->value_stderr);
        pooled.cost_stderr = hypot(pooled.cost_stderr, share * verdict->cost_stderr);
    }
    return pooled;
}

void sot_judge_report(const sot_judge *judge, sot_report *report)
{
    const sot_verdict *newest = &judge->verdicts[0];
    if (newest->samples == 0)
        return;
    /* Older windows help until their doubts outweigh the noise that they remove. */
    sot_verdict pooled = pool_verdicts(newest, 1);
    for (size_t count = 2; count <= SOT_KEPT_VERDICTS; count++) {
        const sot_verdict wider = pool_verdicts(newest, count);
        if (newest[count - 1].phase != newest->phase || newest->phase == SOT_PHASE_COOLING ||
            (wider.doubt > wider.value_stderr && wider.doubt > pooled.doubt))
            break;
        pooled = wider;
    }
    report->measured = true;
    report->value = pooled.value;
    report->value_stderr = hypot(pooled.value_stderr, pooled.doubt);
    report->transport_cost = pooled.cost;
    report->transport_cost_stderr = hypot(pooled.cost_stderr, pooled.doubt);
    report->marginal_error = newest->error;
    report->marginal_error_stderr = newest->error_stderr;
}
