#include "lib/solvers/continuous/rff/schedule.h"

#include "lib/core/options.h"

#include <math.h>

/* Smooth errors in the potentials shrink, each step, by a share proportional to the temperature.
 * Cooling as 1 / steps is therefore the fastest that does not freeze them in. A larger scale leaves
 * less of them, and reaches epsilon later; a longer delay starts colder. */
static const double cooling_scale = 3, cooling_delay = 9;
/* The share of the mass that may lie on pairs too rare to learn from. More lets cooling go further,
 * with more bias. */
static const double tolerated_loss = 0.02;
/* The variance, in squared temperatures, that sampling noise may give the potentials. More allows
 * longer steps, and a rougher iterate. */
static const double tolerated_noise = 0.2;
/* More smooths the gradient over more batches, and follows it later. */
static const double momentum = 0.7;
/* Steps at epsilon before they shrink as 1 / sqrt(steps). More remove bias sooner, and noise
 * later. */
static const double decay_steps = 50;
/* Step k weighs k to this power in the average. A higher one forgets the hot start sooner, and
 * averages out less noise. */
static const double averaging_power = 4;
/* The span of the running noise and damping: a longer one is steadier, and lags the cooling. */
static const double memory_steps = 32;
/* The support sets the temperature, so it is tracked this much faster, but by at most this share a
 * step. More of either lags less, and passes on more noise. */
static const double support_speedup = 4, most_support_share = 0.25;
/* Cooling goes on, whatever loss is predicted, while this share of the points find mass. More
 * trusts the Gaussian fit over the samples, and stays hot for longer. */
static const double well_filled = 0.5;
/* Steps damped below this share count as starved. It only chooses the advice. */
static const double starved_damping = 0.2;

sot_schedule_state sot_schedule_start(double epsilon, double unit, sot_reg reg)
{
    return (sot_schedule_state){.epsilon = epsilon,
                                .unit = unit,
                                .correlation_time = 1,
                                .support = reg == SOT_REG_ENTROPY ? 1 : 0.5};
}

/* With chi2, a change of potential acts on the support alone, so temperature / support plays the
 * part that the temperature has with entropy. */
double sot_schedule_temperature(const sot_schedule_state *state)
{
    const double hot = cooling_scale * state->unit / (state->clock + cooling_delay);
    return fmax(state->epsilon, hot * state->support);
}

bool sot_schedule_is_starved(const sot_schedule_state *state)
{
    return state->damping < starved_damping;
}

sot_move sot_schedule_advance(sot_schedule_state *state, const sot_options *options,
                              const sot_schedule_input *input)
{
    const double temperature = sot_schedule_temperature(state);
    const double recent = input->fullness / fmin(++state->steps, memory_steps);
    state->noise += recent * (input->noise - state->noise);
    if (options->reg == SOT_REG_CHI2)
        state->support += fmin(support_speedup * recent, most_support_share) *
                          (fmax(input->support, 1e-6) - state->support);

    /* Where hardly a pair carries mass, most batches show no noise at all. */
    const double unseen =
        fmin(input->model_noise, 1 / (input->filled * input->filled + 1e-300) - 1);
    const double rate = sot_real_or(options->step, 1);
    const double affordable =
        tolerated_noise * input->points_per_feature / (fmax(state->noise, unseen) + 1e-300);
    state->damping += recent * (fmin(1, affordable / rate) - state->damping);
    const double damping =
        input->fullness * fmin(1 / sqrt(state->correlation_time), affordable / rate);
    /* Cooling waits while it would move mass to pairs that are too rare to learn from. */
    if (input->model_loss < tolerated_loss || input->filled > well_filled)
        state->clock += damping;
    if (temperature == state->epsilon)
        state->cooled_clock += damping;

    const double reach = fmin(temperature / state->support, fmax(temperature, state->unit));
    const double decay = 1 / sqrt(1 + state->cooled_clock / decay_steps);
    return (sot_move){rate * damping * decay * reach / state->unit, momentum,
                      (averaging_power + 1) / (state->steps + averaging_power)};
}

void sot_schedule_describe(sot_schedule_state *state, const sot_state_visitor *visitor)
{
    SOT_STATE_MEMBER(visitor, state, epsilon);
    SOT_STATE_MEMBER(visitor, state, unit);
    SOT_STATE_MEMBER(visitor, state, correlation_time);
    SOT_STATE_MEMBER(visitor, state, steps);
    SOT_STATE_MEMBER(visitor, state, clock);
    SOT_STATE_MEMBER(visitor, state, cooled_clock);
    SOT_STATE_MEMBER(visitor, state, noise);
    SOT_STATE_MEMBER(visitor, state, damping);
    SOT_STATE_MEMBER(visitor, state, support);
}
