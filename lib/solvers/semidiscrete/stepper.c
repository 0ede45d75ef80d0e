#include "lib/solvers/semidiscrete/stepper.h"

#include "lib/core/team.h"
#include "lib/regularisers/unbalanced.h"

#include <math.h>
#include <string.h>

/* With n samples in a batch, of which atom j of weight b_j received the mass m_j:
 *
 *     t   = min(n / unit_batch, s),   s = (1 + settled_time / DECAY_TIME)^DECAY
 *     g_j = (n b_j - m_j) / max(n b_j, FEWEST_HITS hardness_j n / unit_batch)
 *     d_j = (STEP t / s) scale_j g_j,   at least -LARGEST_RETREAT STEP scale_j
 *     M_j = (1 - t / (MEMORY + settled_time)) M_j + d_j
 *     v_j = v_j + d_j + ACCELERATION (STEP t / s) M_j
 *
 * At temperature T the mass of a cell changes with its own potential at the rate E p (1 - p) / T.
 * So with hardness_j = E p^2 / E p, a Newton step on the diagonal has scale_j = T / (1 -
 * hardness_j). If the marginal is relaxed, b_j is the aim at v, and the penalty adds its curvature.
 */

/* The share of a Newton step. More follows the cooling closely, but leaves more noise. */
static const double STEP = 0.3;
/* In steps. More frees a flooded atom sooner, but may throw it out of every sample's reach. */
static const double LARGEST_RETREAT = 8;
/* An atom that has retreated by so many scales and is still flooded has too short a scale: a light
 * one is hit too seldom for the cooling to measure it. Fewer mend that sooner, and may overshoot.
 */
static const double LONGEST_FLIGHT = 10;
/* In a unit batch. Rarer atoms take shorter steps: slow to arrive, but not thrown by each hit. */
static const double FEWEST_HITS = 0.1;
/* More of either speeds up the slow drifts of many cells together, until they overshoot. */
static const double ACCELERATION = 0.35, MEMORY = 40;
/* A later decay forgets the start better, and a faster one leaves less noise. Averaging is
 * efficient for exponents between 1/2 and 1 (Polyak and Juditsky 1992). */
static const double DECAY_TIME = 150, DECAY = 0.6;
/* Smaller batches would make more steps of the samples, but waste time on each step's overhead. */
static const double SMALLEST_BATCH = 128;
/* Over the cost scale. A hotter start is safer and longer; below the coldest, rounding rules. */
static const double HOTTEST = 0.5, COLDEST = 1e-13;
/* Nearer 1 takes more stages, and leaves each less to repair. */
static const double COOLING = 0.6;
/* Unit batches between two looks at a stage's error: more measure it better, and delay cooling. A
 * probe moves nothing, and so needs fewer. After MOST_ROUNDS a stage ends however it stands. */
static const double ROUND = 16, PROBE_ROUND = 4, MOST_ROUNDS = 32;
/* The chi-squared error at which a stage may end. What it leaves costs more at each colder one. */
static const double SETTLED_ERROR = 0.03;
/* Cooling ends when this share of the cells is hard enough. More waits for the smallest cells, and
 * less leaves them with steps that are too long. */
static const double HARD_SHARE = 0.98, HARD_ENOUGH = 0.45;
/* The weight of a unit batch in a cell's running means: more lags less, and is noisier. */
static const double TRACKING = 0.1;
/* Above this hardness few samples show a cell's curvature, so its scale only falls, and by at least
 * HELD_COOLING a round. Slower than COOLING, that errs towards long steps, which averaging
 * forgives. */
static const double TOO_HARD_TO_MEASURE = 0.7, HELD_COOLING = 0.8;
/* Among so many hard cells pruning takes the time, and a larger batch shares it. Steps of so many
 * times STEP are less safe, and with fewer cells gain little. */
static const double VAST = 1 << 15, VAST_STRIDE = 3;
/* Of such cells, the least batch while cooling. The noise of a smaller one takes long to diffuse
 * away through them. */
static const double VAST_SHARE = 0.5;
/* Keeps ratios defined for cells that are never hit, or have no weight. */
static const double TINY = 1e-9;

static double larger(double a, double b)
{
    return a > b ? a : b;
}

static double smaller(double a, double b)
{
    return a < b ? a : b;
}

/* The masses that the steps steer towards. */
static const double *required_by(const sot_stepper *stepper)
{
    return stepper->atoms->penalty.inverse_penalty > 0 ? stepper->required
                                                       : stepper->atoms->weights;
}

void sot_stepper_init(sot_stepper *stepper, sot_pool *pool, const sot_atoms *atoms, sot_reg reg)
{
    *stepper =
        (sot_stepper){.atoms = atoms, .reg = reg, .recency = 1, .unit_batch = SMALLEST_BATCH};
    double **arrays[] = {&stepper->iterate,  &stepper->average,        &stepper->momentum,
                         &stepper->scales,   &stepper->load,           &stepper->sharing,
                         &stepper->hardness, &stepper->stage_gradient, &stepper->members,
                         &stepper->required};
    for (size_t i = 0; i < SOT_COUNT_OF(arrays); i++)
        *arrays[i] = SOT_NEW(pool, double, atoms->count);
    for (size_t j = 0; stepper->members && j < atoms->count; j++)
        stepper->members[j] = 1;
}

void sot_stepper_describe(sot_stepper *stepper, const sot_state_visitor *visitor)
{
    sot_state_count(visitor, "phase", &stepper->phase);
    sot_state_count(visitor, "steps", &stepper->steps);
    sot_state_optional(visitor, "grain", &stepper->level, 1, SOT_LEVEL_FINE);
    SOT_STATE_MEMBER(visitor, stepper, epsilon);
    SOT_STATE_MEMBER(visitor, stepper, temperature);
    SOT_STATE_MEMBER(visitor, stepper, cost_scale);
    SOT_STATE_MEMBER(visitor, stepper, sqrt_step);
    SOT_STATE_MEMBER(visitor, stepper, unit_batch);
    SOT_STATE_MEMBER(visitor, stepper, stage_time);
    SOT_STATE_MEMBER(visitor, stepper, stage_rounds);
    SOT_STATE_MEMBER(visitor, stepper, settled_time);
    SOT_STATE_MEMBER(visitor, stepper, probe_temperature);
    SOT_STATE_MEMBER(visitor, stepper, probe_error);
    const size_t count = stepper->atoms->count;
    sot_state_per_atom(visitor, "iterate", stepper->iterate, count);
    sot_state_per_atom(visitor, "average", stepper->average, count);
    sot_state_per_atom(visitor, "momentum", stepper->momentum, count);
    sot_state_per_atom(visitor, "scales", stepper->scales, count);
    sot_state_per_atom(visitor, "load", stepper->load, count);
    sot_state_per_atom(visitor, "sharing", stepper->sharing, count);
    sot_state_per_atom(visitor, "hardness", stepper->hardness, count);
    sot_state_per_atom(visitor, "stage_gradient", stepper->stage_gradient, count);
}

static double hottest(const sot_stepper *stepper)
{
    return fmax(HOTTEST * stepper->cost_scale, stepper->epsilon);
}

static void begin_cooling(sot_stepper *stepper, sot_phase phase, double temperature)
{
    stepper->phase = phase;
    stepper->temperature = temperature;
    stepper->unit_batch = SMALLEST_BATCH;
    for (size_t j = 0; j < stepper->atoms->count; j++) {
        stepper->scales[j] = temperature;
        stepper->load[j] = 1;
        stepper->hardness[j] = fmax(stepper->atoms->weights[j], TINY);
        stepper->sharing[j] = 1 - stepper->atoms->weights[j];
    }
}

void sot_stepper_start(sot_stepper *stepper, double epsilon, double cost_scale,
                       const double *warm_start)
{
    const size_t bytes = stepper->atoms->count * sizeof(double);
    stepper->epsilon = epsilon;
    stepper->cost_scale = cost_scale;
    begin_cooling(stepper, warm_start ? SOT_PHASE_PROBING : SOT_PHASE_COOLING, hottest(stepper));
    for (size_t j = 0; j < stepper->atoms->count; j++)
        stepper->iterate[j] /= 1 + stepper->temperature * stepper->atoms->penalty.inverse_penalty;
    if (warm_start) {
        /* Nothing moves during a probe, so the momentum can keep the cold start meanwhile. */
        memcpy(stepper->momentum, stepper->iterate, bytes);
        memcpy(stepper->iterate, warm_start, bytes);
        stepper->probe_error = DBL_MAX;
    }
    memcpy(stepper->average, stepper->iterate, bytes);
}

void sot_stepper_start_sqrt(sot_stepper *stepper, double epsilon, double step,
                            const double *warm_start)
{
    stepper->phase = SOT_PHASE_SQRT;
    stepper->epsilon = epsilon;
    stepper->sqrt_step = step;
    for (size_t j = 0; j < stepper->atoms->count; j++)
        stepper->iterate[j] = stepper->average[j] = warm_start ? warm_start[j] : 0;
}

bool sot_stepper_is_cooling(const sot_stepper *stepper)
{
    return stepper->phase == SOT_PHASE_PROBING || stepper->phase == SOT_PHASE_COOLING;
}

double sot_stepper_temperature(const sot_stepper *stepper)
{
    return sot_stepper_is_cooling(stepper) ? stepper->temperature : stepper->epsilon;
}

/* How much less each sample moves the potential than it did on settling. */
static double slowdown(const sot_stepper *stepper)
{
    return pow(1 + stepper->settled_time / DECAY_TIME, DECAY);
}

static bool is_vast(const sot_stepper *stepper)
{
    const sot_atoms *atoms = stepper->atoms;
    return atoms->tree.order && atoms->cells >= VAST && stepper->epsilon == 0;
}

/* The unit batches that one step may take at its full length. */
static double stride(const sot_stepper *stepper)
{
    return fmax(slowdown(stepper), is_vast(stepper) ? VAST_STRIDE : 1);
}

double sot_stepper_batch(const sot_stepper *stepper)
{
    const double batch = stepper->unit_batch * stride(stepper);
    if (stepper->phase != SOT_PHASE_COOLING)
        return batch;
    const double hot = stepper->hot_batch * SMALLEST_BATCH / stepper->unit_batch;
    return fmax(fmax(batch, hot), is_vast(stepper) ? VAST_SHARE * stepper->atoms->cells : 0);
}

/* Atoms lighter than this no longer enlarge the batch, or a few would slow down all the rest. */
static double lightest_served(const sot_atoms *atoms)
{
    return fmin(0.35 / atoms->cells, 1.0 / 4096);
}

double sot_stepper_largest_unit(const sot_atoms *atoms)
{
    return 1 / lightest_served(atoms);
}

static void step_sqrt(sot_stepper *stepper, const sot_masses *masses)
{
    const double k = (double)stepper->steps;
    const double step = stepper->sqrt_step / sqrt(k);
    const double per_sample = 1 / masses->samples;
#pragma omp simd
    for (size_t j = 0; j < stepper->atoms->count; j++) {
        stepper->iterate[j] += step * (stepper->atoms->weights[j] - masses->mass[j] * per_sample);
        stepper->average[j] += (stepper->iterate[j] - stepper->average[j]) * (1 / k);
    }
}

/* Updates what is known of each cell, and from it the cell's scale. Returns the sum that sets the
 * unit batch. */
static double track_cells(sot_stepper *stepper, const sot_masses *masses, double time)
{
    const double *weights = required_by(stepper);
    const double lightest = lightest_served(stepper->atoms);
    const double held = pow(HELD_COOLING, time / ROUND);
    const double samples = masses->samples;
    const double temperature = stepper->temperature;
    const double sparse = stepper->reg == SOT_REG_CHI2;
    const sot_stepper at = *stepper;
    const sot_masses sent = *masses;
    const size_t count = stepper->atoms->count;
    double inverse_hits = 0;
#pragma omp simd reduction(+ : inverse_hits)
    for (size_t j = 0; j < count; j++) {
        const double expected = samples * weights[j];
        const double gain = TRACKING / larger(expected * larger(1, 1 / time), at.hardness[j]);
        const double load = at.load[j] + gain * (sent.mass[j] - expected * at.load[j]) + TINY;
        const double sharing =
            at.sharing[j] +
            gain * (sent.mass[j] - sent.mass_squared[j] - expected * at.sharing[j]) + TINY;
        const double weight = larger(weights[j], TINY);
        const double hard = larger(1 - sharing / load, weight);
        /* The range of scores that share a sample: for chi2 it grows as fewer atoms do. */
        const double width = temperature * (1 + sparse * (hard / weight - 1));
        const double scale = width / larger(1 - hard, TINY);
        at.load[j] = load;
        at.sharing[j] = sharing;
        at.hardness[j] = hard;
        const double kept = smaller(scale, held * at.scales[j]);
        at.scales[j] = hard < TOO_HARD_TO_MEASURE ? scale : kept;
        inverse_hits += at.members[j] * hard / larger(weights[j], lightest);
    }
    return inverse_hits;
}

/* A step along the relative gradient, plus a little of its long-run sum. That sum is small for a
 * cell that reacts at once, and speeds up the slow drifts of many cells together. */
static void climb(sot_stepper *stepper, const sot_masses *masses, double time)
{
    const double moving = stepper->phase != SOT_PHASE_PROBING;
    const double rate = STEP / slowdown(stepper);
    const double step = rate * time;
    const double kept = 1 - time / (MEMORY + stepper->settled_time);
    const double coasting = moving * ACCELERATION * step;
    const double samples = masses->samples;
    const double fewest = FEWEST_HITS * samples / stepper->unit_batch;
    const double retreat = -LARGEST_RETREAT * STEP / step;
    const bool cooling = sot_stepper_is_cooling(stepper);
    const double stretch = cooling ? 0 : 1 / LONGEST_FLIGHT;
    const double span = (1 + stepper->recency) * time;
    const double averaging =
        cooling ? time / (stepper->stage_time + time) : span / (stepper->settled_time + span);
    const sot_stepper at = *stepper;
    const double *weights = required_by(stepper);
    const double inverse_penalty =
        stepper->atoms->penalty.inverse_penalty +
        sot_penalty_behind(stepper->source_penalty, sot_stepper_temperature(stepper))
            .inverse_penalty;
    const double *mass = masses->mass;
    const size_t count = stepper->atoms->count;
#pragma omp simd
    for (size_t j = 0; j < count; j++) {
        const double expected = samples * weights[j];
        const double gradient =
            larger((expected - mass[j]) / larger(expected, fewest * at.hardness[j]), retreat);
        const double move =
            moving * step * gradient * at.scales[j] / (1 + inverse_penalty * at.scales[j]);
        at.stage_gradient[j] += time * gradient;
        at.momentum[j] += moving * (kept - 1) * at.momentum[j] + move;
        at.iterate[j] += move + coasting * at.momentum[j];
        at.average[j] += averaging * (at.iterate[j] - at.average[j]);
        at.scales[j] = larger(at.scales[j], gradient > retreat ? 0 : -stretch * at.momentum[j]);
    }
}

typedef struct stage_summary {
    double error; /* the mean square of the stage's mean gradient, less its sampling noise */
    double hard_cells, cells;
    double inverse_weights;
} stage_summary;

static sot_status summarise_stage(sot_stepper *stepper, stage_summary *summary)
{
    const sot_atoms *atoms = stepper->atoms;
    const double lightest = lightest_served(atoms);
    *summary = (stage_summary){0};
    for (size_t j = 0; j < atoms->count; j++) {
        const double weight = required_by(stepper)[j];
        if (weight == 0)
            continue;
        const double hard = stepper->hardness[j];
        const double expected = stepper->unit_batch * weight;
        const double divisor = larger(expected, FEWEST_HITS * hard);
        const double gradient = stepper->stage_gradient[j] / stepper->stage_time;
        const double noise = expected * hard / (divisor * divisor * stepper->stage_time);
        const double counted = smaller(weight / lightest, stepper->members[j]);
        summary->error += weight * (gradient * gradient - noise);
        summary->cells += counted;
        summary->hard_cells += hard > HARD_ENOUGH && stepper->members[j] == 1 ? counted : 0;
        summary->inverse_weights += 1 / larger(weight, lightest);
    }
    memset(stepper->stage_gradient, 0, atoms->count * sizeof(double));
    stepper->stage_time = 0;
    return sot_team_combine(atoms->shards, SOT_COMBINE_SUM, &summary->error,
                            sizeof *summary / sizeof(double));
}

static void set_unit_batch(sot_stepper *stepper, double inverse_hits)
{
    stepper->unit_batch = fmax(inverse_hits / stepper->atoms->cells, SMALLEST_BATCH);
}

static void settle(sot_stepper *stepper, const stage_summary *summary)
{
    const bool cooled = stepper->phase == SOT_PHASE_COOLING;
    stepper->phase = SOT_PHASE_SETTLED;
    if (stepper->temperature == stepper->epsilon)
        return;
    /* A cell follows v + T log(weight), and must stay where it is as T drops to epsilon. */
    const double drop =
        stepper->reg == SOT_REG_ENTROPY && cooled ? stepper->temperature - stepper->epsilon : 0;
    for (size_t j = 0; j < stepper->atoms->count; j++) {
        const double relative_weight = stepper->atoms->weights[j] * stepper->atoms->cells;
        const double move = relative_weight > 0 ? drop * log(relative_weight) : 0;
        stepper->iterate[j] += move;
        stepper->average[j] += move;
        stepper->hardness[j] = 1;
    }
    set_unit_batch(stepper, summary->inverse_weights);
}

/* A good warm start settles at once, as if it had earned its accuracy here. A fair one is cooled
 * from where it fitted best, and one that is worse than none is dropped. */
static void end_probe(sot_stepper *stepper, const stage_summary *summary, double known_error)
{
    const size_t bytes = stepper->atoms->count * sizeof(double);
    if (known_error < SETTLED_ERROR) {
        settle(stepper, summary);
        stepper->settled_time = stepper->atoms->cells / stepper->unit_batch / known_error;
    } else if (stepper->probe_error < 0.5) {
        begin_cooling(stepper, SOT_PHASE_COOLING, stepper->probe_temperature);
    } else {
        memcpy(stepper->iterate, stepper->momentum, bytes);
        begin_cooling(stepper, SOT_PHASE_COOLING, hottest(stepper));
    }
    memset(stepper->momentum, 0, bytes);
}

static sot_status end_round(sot_stepper *stepper, double known_error)
{
    stage_summary summary;
    SOT_TRY(summarise_stage(stepper, &summary));
    const bool probing = stepper->phase == SOT_PHASE_PROBING;
    if (probing && summary.error < fmax(stepper->probe_error, SETTLED_ERROR)) {
        stepper->probe_error = summary.error;
        stepper->probe_temperature = stepper->temperature;
    }
    if (!probing && summary.error > SETTLED_ERROR && ++stepper->stage_rounds < MOST_ROUNDS)
        return SOT_OK;
    stepper->stage_rounds = 0;

    if (stepper->temperature > fmax(stepper->epsilon, COLDEST * stepper->cost_scale) &&
        summary.hard_cells < HARD_SHARE * summary.cells) {
        stepper->temperature = fmax(COOLING * stepper->temperature, stepper->epsilon);
        for (size_t j = 0; !probing && j < stepper->atoms->count; j++)
            stepper->momentum[j] *= COOLING;
        if (stepper->level == SOT_LEVEL_COARSE)
            stepper->level = SOT_LEVEL_TOO_COARSE;
    } else if (stepper->level != SOT_LEVEL_FINE) {
        stepper->level = SOT_LEVEL_FINAL;
    } else if (!probing) {
        settle(stepper, &summary);
    } else if (known_error > 0) {
        end_probe(stepper, &summary, known_error);
    }
    return SOT_OK;
}

void sot_stepper_correct(sot_stepper *stepper, const double *from, const double *moves,
                         const double *scales)
{
    for (size_t j = 0; j < stepper->atoms->count; j++) {
        stepper->average[j] = (from ? from[j] : stepper->average[j]) + moves[j];
        stepper->iterate[j] = from ? stepper->average[j] : stepper->iterate[j] + moves[j];
        stepper->momentum[j] = from ? 0 : stepper->momentum[j];
        stepper->scales[j] = scales[j] > 0 ? scales[j] : stepper->scales[j];
    }
}

sot_prolongation sot_stepper_prolongation(const sot_stepper *stepper, size_t atom)
{
    return (sot_prolongation){stepper->iterate[atom] - stepper->average[atom],
                              stepper->momentum[atom], stepper->hardness[atom]};
}

void sot_stepper_prolong(sot_stepper *stepper, size_t atom, double average,
                         sot_prolongation prolongation)
{
    const double hardness = fmax(prolongation.hardness, TINY);
    stepper->average[atom] = average;
    stepper->iterate[atom] = average + prolongation.lead;
    stepper->momentum[atom] = prolongation.momentum;
    stepper->hardness[atom] = hardness;
    stepper->load[atom] = 1;
    stepper->sharing[atom] = 1 - hardness;
    stepper->scales[atom] = stepper->temperature / (1 - fmin(hardness, TOO_HARD_TO_MEASURE));
    stepper->stage_gradient[atom] = 0;
}

void sot_stepper_settle_at_once(sot_stepper *stepper, double samples)
{
    const sot_atoms *atoms = stepper->atoms;
    double inverse_weights = 0;
    stepper->phase = SOT_PHASE_SETTLED;
    for (size_t j = 0; j < atoms->count; j++) {
        stepper->hardness[j] = 1;
        if (atoms->weights[j] > 0) {
            inverse_weights += 1 / fmax(atoms->weights[j], lightest_served(atoms));
            stepper->temperature =
                fmax(fmin(stepper->temperature, stepper->scales[j]), stepper->epsilon);
        }
    }
    set_unit_batch(stepper, inverse_weights);
    stepper->settled_time = fmax(stepper->settled_time, samples / stepper->unit_batch);
}

bool sot_stepper_is_stuck(const sot_stepper *stepper)
{
    return stepper->phase == SOT_PHASE_COOLING && stepper->stage_rounds >= MOST_ROUNDS / 4;
}

sot_status sot_stepper_step(sot_stepper *stepper, const sot_masses *masses, double known_error)
{
    stepper->steps++;
    if (stepper->phase == SOT_PHASE_SQRT) {
        step_sqrt(stepper, masses);
        return SOT_OK;
    }
    if (stepper->atoms->penalty.inverse_penalty > 0)
        sot_atoms_required(stepper->atoms, stepper->iterate, stepper->required);
    /* A batch larger than the rule asks for lowers the noise, but cannot lengthen the step. */
    const double time = fmin(masses->samples / stepper->unit_batch, stride(stepper));
    if (stepper->phase == SOT_PHASE_SETTLED) {
        climb(stepper, masses, time);
        stepper->settled_time += time;
        return SOT_OK;
    }
    const bool probing = stepper->phase == SOT_PHASE_PROBING;
    double inverse_hits = track_cells(stepper, masses, time);
    climb(stepper, masses, time);
    SOT_TRY(sot_team_combine(stepper->atoms->shards, SOT_COMBINE_SUM, &inverse_hits, 1));
    set_unit_batch(stepper, inverse_hits);
    stepper->stage_time += time;
    /* Batches are whole numbers of samples, so a round may fall short by a fraction. */
    if (stepper->stage_time < (probing ? PROBE_ROUND : ROUND) - 0.5)
        return SOT_OK;
    return end_round(stepper, known_error);
}
