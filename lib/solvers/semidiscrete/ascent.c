#include "lib/solvers/semidiscrete/ascent.h"

#include "lib/core/team.h"

#include <math.h>
#include <string.h>

#include <stdlib.h>
static double knob(const char *name, double value)
{
    const char *e = getenv(name);
    return e ? atof(e) : value;
}
#define KNOB(name, value)                                                                          \
    static double name;                                                                            \
    __attribute__((constructor)) static void set_##name(void)                                      \
    {                                                                                              \
        name = knob("K_" #name, value);                                                            \
    }
KNOB(STEP, 0.3)
KNOB(ACCELERATION, 0.2) KNOB(MEMORY, 40) KNOB(DECAY_TIME, 100) KNOB(LARGEST_RETREAT, 8)
    KNOB(FEWEST_HITS, 0.1) KNOB(COOLING, 0.6) KNOB(WINDOW, 16) KNOB(SETTLED_ERROR, 0.03)
        KNOB(HARD_SHARING, 0.5) KNOB(MEASURABLE_SHARING, 0.3) KNOB(HELD_COOLING, 0.8)
            KNOB(TRACKING, 0.1) KNOB(HARD_SHARE, 0.98) KNOB(MEMORY_GROWTH, 0.25) KNOB(LIGHT, 0.25)
                KNOB(DECAY, 0.5) KNOB(KAPPA, 1) static const
    double HOTTEST = 0.5,
           COLDEST = 1e-13; /* temperatures, over the cost scale */
static const double PROBE_WINDOW = 4, MOST_WINDOWS = 32;
static const double SMALLEST_BATCH = 128;

static double larger(double a, double b)
{
    return a > b ? a : b;
}

static double smaller(double a, double b)
{
    return a < b ? a : b;
}

void sot_ascent_init(sot_ascent *ascent, sot_pool *pool, const sot_atoms *atoms, sot_reg reg)
{
    *ascent = (sot_ascent){.atoms = atoms, .reg = reg, .unit_batch = SMALLEST_BATCH};
    double **arrays[] = {&ascent->iterate,       &ascent->average, &ascent->momentum,
                         &ascent->scales,        &ascent->load,    &ascent->sharing,
                         &ascent->stage_gradient};
    for (size_t i = 0; i < SOT_COUNT_OF(arrays); i++)
        *arrays[i] = SOT_NEW(pool, double, atoms->count);
}

void sot_ascent_describe(sot_ascent *ascent, const sot_state_visitor *visitor)
{
    sot_state_count(visitor, "ascent/phase", &ascent->phase);
    sot_state_count(visitor, "ascent/steps", &ascent->steps);
    sot_state_real(visitor, "ascent/epsilon", &ascent->epsilon);
    sot_state_real(visitor, "ascent/temperature", &ascent->temperature);
    sot_state_real(visitor, "ascent/cost_scale", &ascent->cost_scale);
    sot_state_real(visitor, "ascent/sqrt_step", &ascent->sqrt_step);
    sot_state_real(visitor, "ascent/unit_batch", &ascent->unit_batch);
    sot_state_real(visitor, "ascent/stage_time", &ascent->stage_time);
    sot_state_real(visitor, "ascent/stage_windows", &ascent->stage_windows);
    sot_state_real(visitor, "ascent/settled_time", &ascent->settled_time);
    sot_state_real(visitor, "ascent/probe_temperature", &ascent->probe_temperature);
    sot_state_real(visitor, "ascent/probe_error", &ascent->probe_error);
    const size_t count = ascent->atoms->count;
    sot_state_per_atom(visitor, "ascent/iterate", ascent->iterate, count);
    sot_state_per_atom(visitor, "ascent/average", ascent->average, count);
    sot_state_per_atom(visitor, "ascent/momentum", ascent->momentum, count);
    sot_state_per_atom(visitor, "ascent/scales", ascent->scales, count);
    sot_state_per_atom(visitor, "ascent/load", ascent->load, count);
    sot_state_per_atom(visitor, "ascent/sharing", ascent->sharing, count);
    sot_state_per_atom(visitor, "ascent/stage_gradient", ascent->stage_gradient, count);
}

static double hottest(const sot_ascent *ascent)
{
    return fmax(HOTTEST * ascent->cost_scale, ascent->epsilon);
}

static void begin_cooling(sot_ascent *ascent, sot_phase phase, double temperature)
{
    ascent->phase = phase;
    ascent->temperature = temperature;
    ascent->unit_batch = SMALLEST_BATCH;
    for (size_t j = 0; j < ascent->atoms->count; j++) {
        ascent->scales[j] = temperature;
        ascent->load[j] = 1;
        ascent->sharing[j] = 1 - ascent->atoms->weights[j];
    }
}

void sot_ascent_start(sot_ascent *ascent, double epsilon, double cost_scale,
                      const double *warm_start)
{
    const size_t bytes = ascent->atoms->count * sizeof(double);
    ascent->epsilon = epsilon;
    ascent->cost_scale = cost_scale;
    begin_cooling(ascent, warm_start ? SOT_PHASE_PROBING : SOT_PHASE_COOLING, hottest(ascent));
    if (warm_start) {
        /* Nothing moves during a probe, so the momentum can keep the cold start meanwhile. */
        memcpy(ascent->momentum, ascent->iterate, bytes);
        memcpy(ascent->iterate, warm_start, bytes);
        ascent->probe_error = DBL_MAX;
    }
    memcpy(ascent->average, ascent->iterate, bytes);
}

void sot_ascent_start_sqrt(sot_ascent *ascent, double epsilon, double step,
                           const double *warm_start)
{
    ascent->phase = SOT_PHASE_SQRT;
    ascent->epsilon = epsilon;
    ascent->sqrt_step = step;
    for (size_t j = 0; j < ascent->atoms->count; j++)
        ascent->iterate[j] = ascent->average[j] = warm_start ? warm_start[j] : 0;
}

bool sot_ascent_is_cooling(const sot_ascent *ascent)
{
    return ascent->phase == SOT_PHASE_PROBING || ascent->phase == SOT_PHASE_COOLING;
}

double sot_ascent_temperature(const sot_ascent *ascent)
{
    return sot_ascent_is_cooling(ascent) ? ascent->temperature : ascent->epsilon;
}

/* How much less each sample moves the potential than it did on settling. */
static double slowdown(const sot_ascent *ascent)
{
    return pow(1 + ascent->settled_time / DECAY_TIME, DECAY);
}

double sot_ascent_batch(const sot_ascent *ascent)
{
    return ascent->unit_batch * slowdown(ascent);
}

/* Atoms lighter than this no longer enlarge the batch. */
static double lightest_served(const sot_atoms *atoms)
{
    return fmin(LIGHT / atoms->cells, 1.0 / 4096);
}

double sot_ascent_largest_unit(const sot_atoms *atoms)
{
    return KAPPA / lightest_served(atoms);
}

static void step_sqrt(sot_ascent *ascent, const sot_masses *masses)
{
    const double k = (double)ascent->steps;
    const double step = ascent->sqrt_step / sqrt(k);
    const double per_sample = 1 / masses->samples;
#pragma omp simd
    for (size_t j = 0; j < ascent->atoms->count; j++) {
        ascent->iterate[j] += step * (ascent->atoms->weights[j] - masses->mass[j] * per_sample);
        ascent->average[j] += (ascent->iterate[j] - ascent->average[j]) * (1 / k);
    }
}

/* The typical probability with which atom j is chosen, where it is chosen: 1 for a hard cell. */
static double hardness(const sot_ascent *ascent, size_t j)
{
    return larger(1 - ascent->sharing[j] / ascent->load[j], ascent->atoms->weights[j]);
}

/* Updates what is known of each cell, and from it the cell's scale. Returns the sum that sets the
 * unit batch. */
static double track_cells(sot_ascent *ascent, const sot_masses *masses, double time)
{
    const double *weights = ascent->atoms->weights;
    const double lightest = lightest_served(ascent->atoms);
    const double held = pow(HELD_COOLING, time / WINDOW);
    const double samples = masses->samples;
    double inverse_hits = 0;
    for (size_t j = 0; j < ascent->atoms->count; j++) {
        if (weights[j] == 0)
            continue;
        const double expected = samples * weights[j];
        const double gain =
            TRACKING / larger(larger(expected, hardness(ascent, j)), expected / time);
        /* The small constant keeps the ratio defined, and soft, for a cell that is never hit. */
        ascent->load[j] += gain * (masses->mass[j] - expected * ascent->load[j]) + 1e-9;
        ascent->sharing[j] +=
            gain * (masses->mass[j] - masses->mass_squared[j] - expected * ascent->sharing[j]) +
            1e-9;

        const double hard = hardness(ascent, j);
        const double width =
            ascent->temperature * (ascent->reg == SOT_REG_CHI2 ? hard / weights[j] : 1);
        const double scale = width / larger(1 - hard, 1e-9);
        /* Once a cell is hardly shared, few samples show its curvature: keep what was known. */
        ascent->scales[j] =
            1 - hard > MEASURABLE_SHARING ? scale : smaller(scale, held * ascent->scales[j]);
        inverse_hits += hard / larger(weights[j], lightest);
    }
    return inverse_hits;
}

/* A step along the relative gradient, plus a little of its long-run sum. That sum is small for a
 * cell that reacts at once, and speeds up the slow drifts of many cells together. */
static void climb(sot_ascent *ascent, const sot_masses *masses, double time, double moving)
{
    const double rate = STEP / slowdown(ascent);
    const double step = rate * time;
    const double kept = 1 - time / (MEMORY + MEMORY_GROWTH * ascent->settled_time);
    const double coasting = moving * ACCELERATION * step;
    const double samples = masses->samples;
    const double fewest = FEWEST_HITS * samples / ascent->unit_batch;
    const double retreat = -LARGEST_RETREAT * STEP / step;
    const bool cooling = sot_ascent_is_cooling(ascent);
    const double averaging = cooling ? time / (ascent->stage_time + time)
                                     : smaller(2 * time / (ascent->settled_time + 2 * time), 1);
    const sot_ascent at = *ascent;
    const double *weights = ascent->atoms->weights;
    const double *mass = masses->mass;
    const size_t count = ascent->atoms->count;
#pragma omp simd
    for (size_t j = 0; j < count; j++) {
        const double expected = samples * weights[j];
        const double floor = fewest * larger(1 - at.sharing[j] / at.load[j], 1e-9);
        const double gradient = larger((expected - mass[j]) / larger(expected, floor), retreat);
        const double move = moving * step * at.scales[j] * gradient;
        at.stage_gradient[j] += time * gradient;
        at.momentum[j] += moving * (kept - 1) * at.momentum[j] + move;
        at.iterate[j] += move + coasting * at.momentum[j];
        at.average[j] += averaging * (at.iterate[j] - at.average[j]);
    }
}

typedef struct stage_summary {
    double error; /* the mean square of the stage's mean gradient, less its sampling noise */
    double hard_cells, cells;
    double inverse_weights;
} stage_summary;

static sot_status summarise_stage(sot_ascent *ascent, stage_summary *summary)
{
    const sot_atoms *atoms = ascent->atoms;
    const double lightest = lightest_served(atoms);
    *summary = (stage_summary){0};
    for (size_t j = 0; j < atoms->count; j++) {
        const double weight = atoms->weights[j];
        if (weight == 0)
            continue;
        const double hard = hardness(ascent, j);
        const double expected = ascent->unit_batch * weight;
        const double divisor = larger(expected, FEWEST_HITS * hard);
        const double gradient = ascent->stage_gradient[j] / ascent->stage_time;
        const double noise = expected * hard / (divisor * divisor * ascent->stage_time);
        const double counted = smaller(weight / lightest, 1);
        summary->error += weight * (gradient * gradient - noise);
        summary->cells += counted;
        summary->hard_cells += 1 - hard < HARD_SHARING ? counted : 0;
        summary->inverse_weights += 1 / larger(weight, lightest);
    }
    memset(ascent->stage_gradient, 0, atoms->count * sizeof(double));
    ascent->stage_time = 0;
    return sot_team_combine(atoms->shards, SOT_COMBINE_SUM, &summary->error,
                            sizeof *summary / sizeof(double));
}

static void set_unit_batch(sot_ascent *ascent, double inverse_hits)
{
    ascent->unit_batch = fmax(KAPPA * inverse_hits / ascent->atoms->cells, SMALLEST_BATCH);
}

static void settle(sot_ascent *ascent, const stage_summary *summary)
{
    ascent->phase = SOT_PHASE_SETTLED;
    if (ascent->temperature == ascent->epsilon)
        return;
    memset(ascent->sharing, 0, ascent->atoms->count * sizeof(double));
    set_unit_batch(ascent, summary->inverse_weights);
}

/* A good warm start settles at once, as if it had earned its accuracy here. A fair one is cooled
 * from where it fitted best, and one that is worse than none is dropped. */
static void end_probe(sot_ascent *ascent, const stage_summary *summary, double error_bound)
{
    const size_t bytes = ascent->atoms->count * sizeof(double);
    if (summary->error < SETTLED_ERROR || error_bound < SETTLED_ERROR) {
        settle(ascent, summary);
        ascent->settled_time = ascent->atoms->cells / ascent->unit_batch / fmax(error_bound, 1e-6);
    } else if (ascent->probe_error < 0.5) {
        begin_cooling(ascent, SOT_PHASE_COOLING, ascent->probe_temperature);
    } else {
        memcpy(ascent->iterate, ascent->momentum, bytes);
        begin_cooling(ascent, SOT_PHASE_COOLING, hottest(ascent));
    }
    memset(ascent->momentum, 0, bytes);
}

static sot_status end_window(sot_ascent *ascent, double error_bound)
{
    stage_summary summary;
    SOT_TRY(summarise_stage(ascent, &summary));
    const bool probing = ascent->phase == SOT_PHASE_PROBING;
    if (probing && summary.error < fmax(ascent->probe_error, SETTLED_ERROR)) {
        ascent->probe_error = summary.error;
        ascent->probe_temperature = ascent->temperature;
    }
    if (!probing && summary.error > SETTLED_ERROR && ++ascent->stage_windows < MOST_WINDOWS)
        return SOT_OK;
    ascent->stage_windows = 0;

    if (ascent->temperature > fmax(ascent->epsilon, COLDEST * ascent->cost_scale) &&
        summary.hard_cells < HARD_SHARE * summary.cells) {
        ascent->temperature = fmax(COOLING * ascent->temperature, ascent->epsilon);
        for (size_t j = 0; !probing && j < ascent->atoms->count; j++)
            ascent->momentum[j] *= COOLING;
    } else if (probing) {
        end_probe(ascent, &summary, error_bound);
    } else {
        settle(ascent, &summary);
    }
    return SOT_OK;
}

sot_status sot_ascent_step(sot_ascent *ascent, const sot_masses *masses, double error_bound)
{
    ascent->steps++;
    if (ascent->phase == SOT_PHASE_SQRT) {
        step_sqrt(ascent, masses);
        return SOT_OK;
    }
    /* A batch larger than the rule asks for lowers the noise, but cannot lengthen the step. */
    const double time = fmin(masses->samples / ascent->unit_batch, slowdown(ascent));
    if (ascent->phase == SOT_PHASE_SETTLED) {
        climb(ascent, masses, time, 1);
        ascent->settled_time += time;
        return SOT_OK;
    }
    const bool probing = ascent->phase == SOT_PHASE_PROBING;
    double inverse_hits = track_cells(ascent, masses, time);
    climb(ascent, masses, time, probing ? 0 : 1);
    SOT_TRY(sot_team_combine(ascent->atoms->shards, SOT_COMBINE_SUM, &inverse_hits, 1));
    set_unit_batch(ascent, inverse_hits);
    ascent->stage_time += time;
    /* Batches are whole numbers of samples, so a window may fall short by a fraction. */
    if (ascent->stage_time < (probing ? PROBE_WINDOW : WINDOW) - 0.5)
        return SOT_OK;
    return end_window(ascent, error_bound);
}
