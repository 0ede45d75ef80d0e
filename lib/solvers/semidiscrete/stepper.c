#include "lib/solvers/semidiscrete/stepper.h"

#include "lib/core/options.h"
#include "lib/core/team.h"
#include "lib/regularisers/unbalanced.h"

#include <math.h>
#include <string.h>

/* With n samples in a batch, of which atom j of weight b_j received the mass m_j, and the constants
 * of sot_tuning:
 *
 *     t   = min(n / unit_batch, s),   s = (1 + settled_time / decay_time)^decay
 *     g_j = (n b_j - m_j) / max(n b_j, fewest_hits hardness_j n / unit_batch)
 *     d_j = (step t / s) scale_j g_j,   at least -largest_retreat step scale_j
 *     M_j = (1 - t / (momentum_time + settled_time)) M_j + d_j
 *     v_j = v_j + d_j + acceleration (step t / s) M_j
 *
 * At temperature T the mass of a cell changes with its own potential at the rate E p (1 - p) / T.
 * So with hardness_j = E p^2 / E p, a Newton step on the diagonal has scale_j = T / (1 -
 * hardness_j). If the marginal is relaxed, b_j is the mass due at v, and the penalty adds its
 * curvature. */

/* Smaller batches would make more steps of the samples, but waste time on each step's overhead. */
static const double SMALLEST_BATCH = 128;
/* Above this hardness few samples show a cell's curvature, so its scale only falls, and by at least
 * HELD_COOLING a round. Slower than the cooling, that errs towards long steps, which averaging
 * forgives. */
static const double TOO_HARD_TO_MEASURE = 0.7, HELD_COOLING = 0.8;
/* Among so many hard cells pruning takes the time, and a larger batch shares it. Steps of so many
 * times the usual are less safe, and with fewer cells gain little. */
static const double VAST = 1 << 15, VAST_STRIDE = 3;
/* Of such cells, the least batch while cooling. The noise of a smaller one takes long to diffuse
 * away through them. */
static const double VAST_SHARE = 0.5;
/* Where atoms move, the average weighs a step by its time to this power. A larger one forgets the
 * potentials of earlier positions sooner, and leaves more noise. */
static const double MOVING_RECENCY = 4;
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

void sot_stepper_init(sot_stepper *stepper, sot_pool *pool, const sot_problem *problem,
                      const sot_atoms *atoms)
{
    *stepper = (sot_stepper){.problem = problem,
                             .reg = problem->options->reg,
                             .cooling = {.tuning = &problem->tuning,
                                         .epsilon = sot_real_or(problem->options->epsilon, 0)},
                             .unit_batch = SMALLEST_BATCH};
    double **arrays[] = {&stepper->iterate,  &stepper->average,        &stepper->momentum,
                         &stepper->scales,   &stepper->load,           &stepper->sharing,
                         &stepper->hardness, &stepper->stage_gradient, &stepper->members,
                         &stepper->required};
    for (size_t i = 0; i < SOT_COUNT_OF(arrays); i++)
        *arrays[i] = SOT_NEW(pool, double, atoms->count);
    sot_stepper_set_atoms(stepper, atoms, NULL);
}

void sot_stepper_set_atoms(sot_stepper *stepper, const sot_atoms *atoms, const double *members)
{
    stepper->atoms = atoms;
    stepper->is_coarse = members;
    for (size_t j = 0; stepper->members && j < atoms->count; j++)
        stepper->members[j] = members ? members[j] : 1;
}

void sot_stepper_describe(sot_stepper *stepper, const sot_state_visitor *visitor)
{
    sot_cooling_describe(&stepper->cooling, visitor);
    sot_state_count(visitor, "steps", &stepper->steps);
    SOT_STATE_MEMBER(visitor, stepper, sqrt_step);
    SOT_STATE_MEMBER(visitor, stepper, unit_batch);
    SOT_STATE_MEMBER(visitor, stepper, settled_time);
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

static void reset_cells(sot_stepper *stepper)
{
    stepper->unit_batch = SMALLEST_BATCH;
    for (size_t j = 0; j < stepper->atoms->count; j++) {
        stepper->scales[j] = stepper->cooling.temperature;
        stepper->load[j] = 1;
        stepper->hardness[j] = fmax(stepper->atoms->weights[j], TINY);
        stepper->sharing[j] = 1 - stepper->atoms->weights[j];
    }
}

void sot_stepper_start(sot_stepper *stepper, double epsilon, double cost_scale, const double *hot,
                       const double *warm_start)
{
    const size_t bytes = stepper->atoms->count * sizeof(double);
    sot_cooling_start(&stepper->cooling, warm_start ? SOT_PHASE_PROBING : SOT_PHASE_COOLING,
                      epsilon, cost_scale);
    reset_cells(stepper);
    for (size_t j = 0; j < stepper->atoms->count; j++)
        stepper->iterate[j] =
            hot[j] / (1 + stepper->cooling.temperature * stepper->atoms->penalty.inverse_penalty);
    if (warm_start) {
        /* Nothing moves during a probe, so the momentum can keep the cold start meanwhile. */
        memcpy(stepper->momentum, stepper->iterate, bytes);
        memcpy(stepper->iterate, warm_start, bytes);
    }
    memcpy(stepper->average, stepper->iterate, bytes);
}

void sot_stepper_start_sqrt(sot_stepper *stepper, double epsilon, double step,
                            const double *warm_start)
{
    sot_cooling_start(&stepper->cooling, SOT_PHASE_SQRT, epsilon, 0);
    stepper->sqrt_step = step;
    for (size_t j = 0; j < stepper->atoms->count; j++)
        stepper->iterate[j] = stepper->average[j] = warm_start ? warm_start[j] : 0;
}

/* How much less each sample moves the potential than it did on settling. */
static double slowdown(const sot_stepper *stepper)
{
    const sot_tuning *tuning = &stepper->problem->tuning;
    return pow(1 + stepper->settled_time / tuning->decay_time, tuning->decay);
}

static bool is_vast(const sot_stepper *stepper)
{
    const sot_atoms *atoms = stepper->atoms;
    return atoms->tree.order && atoms->cells >= VAST && stepper->cooling.epsilon == 0;
}

/* The unit batches that one step may take at its full length. */
static double stride(const sot_stepper *stepper)
{
    return fmax(slowdown(stepper), is_vast(stepper) ? VAST_STRIDE : 1);
}

/* The hottest stages alone can move mass over long distances. Atoms that move come to lie where the
 * cells are, so the noise of those stages is that of the answer's integrals. More take longer. */
double sot_stepper_hot_batch(const sot_problem *problem, const sot_atoms *atoms)
{
    const double an_atom = 40, fewest = 4096, most = 40000, most_numbers = 1 << 20;
    const double wanted = fmin(fmax(an_atom * atoms->cells, fewest), most);
    return problem->shares ? floor(fmin(wanted, most_numbers / (double)problem->dim)) : 0;
}

double sot_stepper_batch(const sot_stepper *stepper)
{
    const double batch = stepper->unit_batch * stride(stepper);
    if (stepper->cooling.phase != SOT_PHASE_COOLING)
        return batch;
    const double hot = sot_stepper_hot_batch(stepper->problem, stepper->atoms) * SMALLEST_BATCH /
                       stepper->unit_batch;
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
    const double held = pow(HELD_COOLING, time / stepper->problem->tuning.round_time);
    const double tracking = stepper->problem->tuning.tracking;
    const double samples = masses->samples;
    const double temperature = stepper->cooling.temperature;
    const double sparse = stepper->reg == SOT_REG_CHI2;
    const sot_stepper at = *stepper;
    const sot_masses sent = *masses;
    const size_t count = stepper->atoms->count;
    double inverse_hits = 0;
#pragma omp simd reduction(+ : inverse_hits)
    for (size_t j = 0; j < count; j++) {
        const double expected = samples * weights[j];
        const double gain = tracking / larger(expected * larger(1, 1 / time), at.hardness[j]);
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
    const sot_tuning *tuning = &stepper->problem->tuning;
    const double moving = stepper->cooling.phase != SOT_PHASE_PROBING;
    const double rate = tuning->step / slowdown(stepper);
    const double step = rate * time;
    const double kept = 1 - time / (tuning->momentum_time + stepper->settled_time);
    const double coasting = moving * tuning->acceleration * step;
    const double samples = masses->samples;
    const double fewest = tuning->fewest_hits * samples / stepper->unit_batch;
    const double retreat = -tuning->largest_retreat * tuning->step / step;
    const bool cooling = sot_cooling_is_on(&stepper->cooling);
    const double stretch = cooling ? 0 : 1 / tuning->longest_flight;
    const double span = (1 + (stepper->problem->shares ? MOVING_RECENCY : 1)) * time;
    const double averaging = cooling ? time / (stepper->cooling.stage_time + time)
                                     : span / (stepper->settled_time + span);
    const sot_stepper at = *stepper;
    const double *weights = required_by(stepper);
    const double inverse_penalty = stepper->atoms->penalty.inverse_penalty +
                                   sot_penalty_behind(stepper->problem->penalties[SOT_SOURCE],
                                                      sot_cooling_temperature(&stepper->cooling))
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

static sot_status summarise_round(sot_stepper *stepper, sot_round_summary *summary)
{
    const sot_atoms *atoms = stepper->atoms;
    const sot_tuning *tuning = &stepper->problem->tuning;
    const double time = stepper->cooling.stage_time;
    const double lightest = lightest_served(atoms);
    for (size_t j = 0; j < atoms->count; j++) {
        const double weight = required_by(stepper)[j];
        if (weight == 0)
            continue;
        const double hard = stepper->hardness[j];
        const double expected = stepper->unit_batch * weight;
        const double divisor = larger(expected, tuning->fewest_hits * hard);
        const double gradient = stepper->stage_gradient[j] / time;
        const double noise = expected * hard / (divisor * divisor * time);
        const double counted = smaller(weight / lightest, stepper->members[j]);
        summary->error += weight * (gradient * gradient - noise);
        summary->cells += counted;
        summary->hard_cells += hard > tuning->hard_enough && stepper->members[j] == 1 ? counted : 0;
    }
    memset(stepper->stage_gradient, 0, atoms->count * sizeof(double));
    return sot_team_combine(atoms->shards, SOT_COMBINE_SUM, &summary->error, 3);
}

static sot_status set_unit_batch(sot_stepper *stepper, double inverse_hits)
{
    SOT_TRY(sot_team_combine(stepper->atoms->shards, SOT_COMBINE_SUM, &inverse_hits, 1));
    stepper->unit_batch = fmax(inverse_hits / stepper->atoms->cells, SMALLEST_BATCH);
    return SOT_OK;
}

/* A cell follows v + T log(weight), and must stay where it is as T falls by `drop`. */
static sot_status harden(sot_stepper *stepper, double drop)
{
    const sot_atoms *atoms = stepper->atoms;
    double inverse_weights = 0;
    for (size_t j = 0; j < atoms->count; j++) {
        const double relative_weight = atoms->weights[j] * atoms->cells;
        const double move = relative_weight > 0 ? drop * log(relative_weight) : 0;
        stepper->iterate[j] += move;
        stepper->average[j] += move;
        stepper->hardness[j] = 1;
        if (required_by(stepper)[j] > 0)
            inverse_weights += 1 / larger(required_by(stepper)[j], lightest_served(atoms));
    }
    return set_unit_batch(stepper, inverse_weights);
}

static sot_status follow_cooling(sot_stepper *stepper, sot_cooling_event event, double known_error)
{
    const sot_cooling *cooling = &stepper->cooling;
    const size_t count = stepper->atoms->count;
    const double drop = cooling->temperature - cooling->epsilon;
    if (event == SOT_COOLING_LOWERED && cooling->phase == SOT_PHASE_COOLING)
        for (size_t j = 0; j < count; j++)
            stepper->momentum[j] *= cooling->tuning->cooling;
    if (cooling->phase == SOT_PHASE_SETTLED && drop != 0)
        SOT_TRY(harden(stepper,
                       stepper->reg == SOT_REG_ENTROPY && event == SOT_COOLING_ENDED ? drop : 0));
    if (event < SOT_WARM_START_GOOD)
        return SOT_OK;
    if (event == SOT_WARM_START_GOOD) /* as if it had earned its accuracy here */
        stepper->settled_time = stepper->atoms->cells / stepper->unit_batch / known_error;
    else
        reset_cells(stepper);
    if (event == SOT_WARM_START_DROPPED)
        memcpy(stepper->iterate, stepper->momentum, count * sizeof(double));
    memset(stepper->momentum, 0, count * sizeof(double));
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

void sot_stepper_follow_atoms(sot_stepper *stepper, const double *moves)
{
    sot_stepper_correct(stepper, NULL, moves, stepper->scales);
    /* The drift so far was towards a potential for other atoms. */
    memset(stepper->momentum, 0, stepper->atoms->count * sizeof(double));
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
    stepper->scales[atom] =
        stepper->cooling.temperature / (1 - fmin(hardness, TOO_HARD_TO_MEASURE));
    stepper->stage_gradient[atom] = 0;
}

sot_status sot_stepper_settle_at_once(sot_stepper *stepper, double samples)
{
    double least_scale = INFINITY;
    for (size_t j = 0; j < stepper->atoms->count; j++)
        if (stepper->atoms->weights[j] > 0)
            least_scale = fmin(least_scale, stepper->scales[j]);
    sot_cooling_cut_short(&stepper->cooling, least_scale);
    SOT_TRY(harden(stepper, 0));
    stepper->settled_time = fmax(stepper->settled_time, samples / stepper->unit_batch);
    return SOT_OK;
}

sot_status sot_stepper_step(sot_stepper *stepper, const sot_masses *masses, double known_error,
                            sot_cooling_event *event)
{
    const sot_problem *problem = stepper->problem;
    *event = SOT_COOLING_UNCHANGED;
    stepper->steps++;
    if (stepper->cooling.phase == SOT_PHASE_SQRT) {
        step_sqrt(stepper, masses);
        return SOT_OK;
    }
    if (stepper->atoms->penalty.inverse_penalty > 0)
        sot_atoms_required(stepper->atoms, stepper->iterate, stepper->required);
    /* A batch larger than the rule asks for lowers the noise, but cannot lengthen the step. */
    const double time = fmin(masses->samples / stepper->unit_batch, stride(stepper)) /
                        pow(1 + problem->correlation.excess, problem->tuning.correlation_damping);
    if (stepper->cooling.phase == SOT_PHASE_SETTLED) {
        climb(stepper, masses, time);
        stepper->settled_time += time;
        return SOT_OK;
    }
    const double inverse_hits = track_cells(stepper, masses, time);
    climb(stepper, masses, time);
    SOT_TRY(set_unit_batch(stepper, inverse_hits));
    if (!sot_cooling_spend(&stepper->cooling, time))
        return SOT_OK;
    sot_round_summary summary = {.known_error = known_error, .is_coarse = stepper->is_coarse};
    SOT_TRY(summarise_round(stepper, &summary));
    *event = sot_cooling_end_round(&stepper->cooling, &summary);
    return follow_cooling(stepper, *event, known_error);
}
