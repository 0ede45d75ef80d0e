#include "lib/solvers/semidiscrete/cooling.h"

#include <math.h>

/* Over the cost scale: below it, rounding rules. */
static const double COLDEST = 1e-13;
/* The error at its best temperature, from which a warm start is no better than none. */
static const double USELESS_ERROR = 0.5;

static double hottest(const sot_cooling *self)
{
    return fmax(self->tuning->hottest * self->cost_scale, self->epsilon);
}

void sot_cooling_start(sot_cooling *self, sot_phase phase, double epsilon, double cost_scale)
{
    self->phase = phase;
    self->epsilon = epsilon;
    self->cost_scale = cost_scale;
    self->temperature = sot_cooling_is_on(self) ? hottest(self) : 0;
    self->probe_error = phase == SOT_PHASE_PROBING ? DBL_MAX : 0;
}

void sot_cooling_describe(sot_cooling *self, const sot_state_visitor *visitor)
{
    sot_state_count(visitor, "phase", &self->phase);
    SOT_STATE_MEMBER(visitor, self, epsilon);
    SOT_STATE_MEMBER(visitor, self, temperature);
    SOT_STATE_MEMBER(visitor, self, cost_scale);
    SOT_STATE_MEMBER(visitor, self, stage_time);
    SOT_STATE_MEMBER(visitor, self, stage_rounds);
    SOT_STATE_MEMBER(visitor, self, probe_temperature);
    SOT_STATE_MEMBER(visitor, self, probe_error);
}

/* Batches are whole numbers of samples, so a round may fall short by a fraction. */
bool sot_cooling_spend(sot_cooling *self, double time)
{
    const sot_tuning *tuning = self->tuning;
    self->stage_time += time;
    return self->stage_time + 0.5 >=
           (self->phase == SOT_PHASE_PROBING ? tuning->probe_round_time : tuning->round_time);
}

static sot_cooling_event judge_warm_start(sot_cooling *self, double known_error)
{
    if (known_error < self->tuning->settled_error) {
        self->phase = SOT_PHASE_SETTLED;
        return SOT_WARM_START_GOOD;
    }
    const bool is_fair = self->probe_error < USELESS_ERROR;
    self->phase = SOT_PHASE_COOLING;
    self->temperature = is_fair ? self->probe_temperature : hottest(self);
    return is_fair ? SOT_WARM_START_FAIR : SOT_WARM_START_DROPPED;
}

sot_cooling_event sot_cooling_end_round(sot_cooling *self, const sot_round_summary *round)
{
    const sot_tuning *tuning = self->tuning;
    const bool probing = self->phase == SOT_PHASE_PROBING;
    self->stage_time = 0;
    if (probing && round->error < fmax(self->probe_error, tuning->settled_error)) {
        self->probe_error = round->error;
        self->probe_temperature = self->temperature;
    }
    if (!probing && round->error > tuning->settled_error &&
        ++self->stage_rounds < tuning->most_rounds)
        return SOT_COOLING_UNCHANGED;
    self->stage_rounds = 0;
    if (self->temperature > fmax(self->epsilon, COLDEST * self->cost_scale) &&
        round->hard_cells < tuning->hard_share * round->cells) {
        self->temperature = fmax(tuning->cooling * self->temperature, self->epsilon);
        return SOT_COOLING_LOWERED;
    }
    if (round->is_coarse)
        return SOT_COOLING_NEEDS_EVERY_ATOM;
    if (probing)
        return round->known_error > 0 ? judge_warm_start(self, round->known_error)
                                      : SOT_COOLING_UNCHANGED;
    self->phase = SOT_PHASE_SETTLED;
    return SOT_COOLING_ENDED;
}

void sot_cooling_cut_short(sot_cooling *self, double temperature)
{
    self->phase = SOT_PHASE_SETTLED;
    self->temperature = fmax(fmin(self->temperature, temperature), self->epsilon);
}
