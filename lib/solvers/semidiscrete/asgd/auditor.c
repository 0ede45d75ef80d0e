#include "lib/solvers/semidiscrete/asgd/auditor.h"

#include "lib/core/random.h"
#include "lib/solvers/semidiscrete/asgd/unbalanced.h"

#include <math.h>
#include <string.h>

enum {
    /* More samples see rarer things, and cost some ten steps' samples each. */
    SMALLEST_BATCH = 2048,
    USUAL_BATCH = 1 << 16,
    SAMPLES_A_CELL = 2,
    RUN_OVER_BATCH = 16,
    MOST_NUMBERS = 1 << 22, /* in the batch that holds them */
    /* With fewer cells every window is audited. With more, that would take too long. */
    FEW_CELLS = 256,
    AUDIT_SPACING = 8, /* times the samples */
    /* A sample costs as much as dozens of derived samples, so audits are then rarer and smaller.
     */
    DERIVED_SPACING = 32,
    RESCUE_SAMPLES_A_CELL = 64,
    /* Times cells / samples: sampling and sound steps leave an error of up to about 7. */
    UNEXPLAINED = 30,
    /* Where atoms move: the same for one window, and the rounds in which the error must halve. More
     * of either spares exact solves, and leaves a lost potential lost for longer. */
    UNFOLLOWED = 5,
    FOLLOWING_ROUNDS = 3,
    /* In a row. If so many moves have not helped, the next gain is left in the error bar. */
    MOST_OVERTURNS = 4,
    MENDING = 4 /* times the samples at a rescue */
};
/* A rescue on more than the usual samples takes seconds or minutes, so it waits for an error that
 * sound steps never have once they have cooled. */
static const double HOPELESS_ERROR = 0.2;

sot_auditor sot_auditor_create(const sot_problem *problem, const sot_atoms *atoms)
{
    const bool applies = problem->tuning.audits != 0 && !problem->options->shard &&
                         problem->options->schedule == SOT_SCHEDULE_AUTO;
    const size_t wanted = sot_max_size(USUAL_BATCH, RESCUE_SAMPLES_A_CELL * (size_t)atoms->cells);
    const size_t room = sot_max_size(MOST_NUMBERS / problem->dim, SMALLEST_BATCH);
    return (sot_auditor){.problem = problem,
                         .largest_batch = applies ? sot_min_size(wanted, room) : 0};
}

void sot_auditor_describe(sot_auditor *auditor, const sot_state_visitor *visitor)
{
    sot_state_optional(visitor, "due", &auditor->due, 1, 0);
    sot_state_optional(visitor, "is_lost", &auditor->is_lost, 1, 0);
    sot_state_optional(visitor, "next_samples", &auditor->next_samples, 1, 0);
    sot_state_optional(visitor, "overturns", &auditor->overturns, 1, 0);
    sot_state_optional(visitor, "rescued_at", &auditor->rescued_at, 1, 0);
    sot_state_optional(visitor, "deviation", &auditor->deviation, 1, 0);
    sot_state_optional(visitor, "doubt", &auditor->bias, 1, 0);
    sot_state_optional(visitor, "are_steps_derived", &auditor->are_steps_derived, 1, 0);
    sot_state_optional(visitor, "has_repeats", &auditor->has_repeats, 1, 0);
    sot_state_optional(visitor, "tail_doubt", &auditor->tail_bias, 1, 0);
    sot_state_optional(visitor, "typical_term", &auditor->typical_term, 1, 0);
}

static double rescue_batch(const sot_estimator *estimator)
{
    return fmax(RESCUE_SAMPLES_A_CELL * estimator->atoms->cells, 4 * SMALLEST_BATCH);
}

/* Each move adds to the error, and may carry an atom across a gap. */
static bool do_atoms_move(const sot_auditor *auditor)
{
    return auditor->problem->shares;
}

/* The part of the error that a rescue would mend: it leaves out light atoms. */
static double heavy_error(const sot_estimator *estimator)
{
    const sot_atoms *atoms = estimator->atoms;
    double error = 0;
    for (size_t j = 0; j < atoms->count; j++)
        if (atoms->weights[j] >= sot_atoms_light_weight(atoms))
            error += pow(estimator->result_surplus[j], 2) / atoms->weights[j];
    return fmin(error, estimator->closed[0].error);
}

static bool is_lost(const sot_auditor *auditor, const sot_stepper *stepper,
                    const sot_estimator *estimator)
{
    const sot_window_estimate *newest = &estimator->closed[0];
    const double cells = estimator->atoms->cells;
    if (sot_has_relaxed_side(auditor->problem) ||
        rescue_batch(estimator) > (double)auditor->largest_batch ||
        newest->error < 4 * newest->error_stderr)
        return false;
    if (stepper->cooling.phase == SOT_PHASE_COOLING)
        return sot_cooling_is_stuck(&stepper->cooling) && cells < FEW_CELLS;
    /* A rescue leaves each cell wrong by a sample or so. */
    const double inexact = cells / (double)auditor->largest_batch;
    const sot_window_estimate *earlier = &estimator->closed[FOLLOWING_ROUNDS];
    const bool lags = earlier->phase == SOT_PHASE_OVERTURNED && newest->error > earlier->error / 2;
    if (do_atoms_move(auditor))
        return newest->error > UNFOLLOWED * (cells / newest->samples + inexact / 2) &&
               auditor->overturns < MOST_OVERTURNS &&
               (lags || auditor->rescued_at > 0 || newest->error > HOPELESS_ERROR);
    if (rescue_batch(estimator) > USUAL_BATCH &&
        (heavy_error(estimator) < HOPELESS_ERROR || auditor->has_repeats != 0 ||
         estimator->samples_seen < MENDING * auditor->rescued_at))
        return false;
    /* The steps get time to mend what a rescue leaves. */
    const bool is_mending =
        newest->error < 4 * inexact && estimator->samples_seen < MENDING * auditor->rescued_at;
    return newest->phase == SOT_PHASE_SETTLED && !is_mending && newest->error > inexact * inexact &&
           newest->error * estimator->samples_seen >
               UNEXPLAINED * cells * newest->samples / estimator->result_samples;
}

static double deviation_of(const sot_window_estimate *window)
{
    return window->value_stderr * sqrt(window->samples);
}

void sot_auditor_notice(sot_auditor *auditor, const sot_stepper *stepper,
                        const sot_estimator *estimator, bool are_steps_derived)
{
    auditor->are_steps_derived = are_steps_derived;
    /* The terms vary less once a potential slides back into a gap, and the error bar shrinks. */
    const bool has_slid = deviation_of(&estimator->closed[0]) < auditor->deviation / 2;
    const bool is_time = estimator->closed[0].phase != SOT_PHASE_COOLING &&
                         (has_slid || estimator->samples_seen >= auditor->next_samples);
    auditor->is_lost = is_lost(auditor, stepper, estimator);
    auditor->due = auditor->largest_batch > 0 && (is_time || auditor->is_lost != 0);
}

size_t sot_auditor_batch(const sot_auditor *auditor, const sot_estimator *estimator)
{
    const double cells = estimator->atoms->cells;
    const double share = estimator->samples_seen / RUN_OVER_BATCH;
    const double affordable =
        auditor->is_lost != 0 ? fmax(share, rescue_batch(estimator)) : share / fmax(cells / 16, 1);
    const double thorough = auditor->are_steps_derived != 0 ? 0 : SAMPLES_A_CELL * cells;
    return (size_t)fmin(fmax(fmax(affordable, thorough), SMALLEST_BATCH),
                        (double)auditor->largest_batch);
}

/* Whether over a hundredth of the first few samples equal an earlier one. */
static bool has_repeats(const sot_cloud *samples, size_t dim)
{
    enum { SLOTS = 2048 };
    const double *seen[SLOTS] = {0};
    const size_t count = sot_min_size(samples->count, SLOTS);
    size_t repeats = 0;
    for (const double *point = samples->points; point < samples->points + count * dim;
         point += dim) {
        uint64_t bits = 0;
        for (size_t k = 0; k < dim; k++) {
            uint64_t more = 0;
            memcpy(&more, point + k, sizeof more);
            bits = sot_mix_bits(bits + more);
        }
        const double **slot = &seen[bits % SLOTS];
        repeats += *slot && memcmp(*slot, point, dim * sizeof *point) == 0;
        *slot = point;
    }
    return 100 * repeats > count;
}

static sot_status act(sot_auditor *auditor, const sot_findings *findings, size_t samples,
                      sot_stepper *stepper, sot_estimator *estimator)
{
    const sot_window_estimate *newest = &estimator->closed[0];
    const bool is_biased = findings->overturned || findings->doubt > newest->value_stderr / 2;
    const bool overturns =
        findings->rescued || (findings->overturned && auditor->overturns < MOST_OVERTURNS);
    auditor->due = 0;
    const double spacing = auditor->are_steps_derived != 0 ? DERIVED_SPACING : AUDIT_SPACING;
    const bool is_watched =
        is_biased || estimator->atoms->cells < FEW_CELLS || do_atoms_move(auditor);
    auditor->next_samples = (is_watched ? 1 : spacing) * estimator->samples_seen;
    auditor->overturns = overturns ? auditor->overturns + 1 : 0;
    auditor->deviation = deviation_of(newest);
    auditor->rescued_at = auditor->is_lost != 0 ? estimator->samples_seen : auditor->rescued_at;
    auditor->bias = findings->doubt;
    auditor->tail_bias = findings->tail_doubt;
    auditor->typical_term = findings->typical_term;

    /* A warm start that is held still stays so. */
    if ((stepper->cooling.phase == SOT_PHASE_SETTLED && overturns == findings->overturned) ||
        findings->rescued)
        sot_stepper_correct(stepper, overturns ? estimator->result : NULL, findings->moves,
                            findings->scales);
    if (findings->rescued)
        SOT_TRY(sot_stepper_settle_at_once(stepper, (double)samples));
    return overturns ? sot_estimator_overturn(estimator, stepper) : SOT_OK;
}

sot_status sot_auditor_run(sot_auditor *auditor, const sot_cloud *samples, const double *centre,
                           sot_precision precision, sot_stepper *stepper, sot_estimator *estimator)
{
    const sot_audit_spec spec = {.problem = auditor->problem,
                                 .atoms = estimator->atoms,
                                 .samples = *samples,
                                 .centre = centre,
                                 .precision = precision,
                                 .epsilon = stepper->cooling.epsilon,
                                 .potential = estimator->result,
                                 .surplus = estimator->result_surplus,
                                 .measured_samples = estimator->result_samples,
                                 .value_stderr = estimator->closed[0].value_stderr,
                                 .scales = stepper->scales,
                                 .is_lost = auditor->is_lost != 0};
    SOT_SCOPED_POOL(pool);
    sot_findings findings;
    SOT_TRY(sot_has_relaxed_side(auditor->problem)
                ? sot_audit_unbalanced(&spec, estimator->closed[0].error_bound, &pool, &findings)
                : sot_audit(&spec, &pool, &findings));
    auditor->has_repeats = has_repeats(samples, auditor->problem->dim);
    return act(auditor, &findings, samples->count, stepper, estimator);
}
