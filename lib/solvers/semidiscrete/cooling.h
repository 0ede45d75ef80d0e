/* The schedule of temperatures: a machine that goes from phase to phase by what each round of steps
 * reports. It knows nothing of single atoms. */
#ifndef SOT_SEMIDISCRETE_COOLING_H
#define SOT_SEMIDISCRETE_COOLING_H

#include "lib/core/state.h"
#include "lib/core/tuning.h"

typedef enum sot_phase {
    SOT_PHASE_UNSTARTED,
    SOT_PHASE_PROBING, /* a warm start is held still while the temperature that suits it is found */
    SOT_PHASE_COOLING,
    SOT_PHASE_SETTLED,   /* at epsilon, averaging */
    SOT_PHASE_SQRT,      /* Algorithm 2 of Genevay et al. (2016) */
    SOT_PHASE_OVERTURNED /* of a window only: the potential has jumped since */
} sot_phase;

typedef struct sot_cooling {
    const sot_tuning *tuning;
    uint64_t phase;
    double epsilon, temperature;
    double cost_scale; /* of the part of the cost that couples the two sides */
    double stage_time, stage_rounds;
    double probe_temperature, probe_error; /* the best so far */
} sot_cooling;

typedef struct sot_round_summary {
    double error; /* the mean square of the round's mean gradient, less its sampling noise */
    double hard_cells, cells;
    double known_error; /* of the marginals, or 0 while it is lost in its noise */
    bool is_coarse;     /* some atoms stand for clusters */
} sot_round_summary;

typedef enum sot_cooling_event {
    SOT_COOLING_UNCHANGED,
    SOT_COOLING_LOWERED,
    SOT_COOLING_NEEDS_EVERY_ATOM, /* to end */
    SOT_COOLING_ENDED,
    /* A good warm start settles at once, a fair one is cooled from where it fitted best, and one
     * that is worse than none is dropped. */
    SOT_WARM_START_GOOD,
    SOT_WARM_START_FAIR,
    SOT_WARM_START_DROPPED
} sot_cooling_event;

void sot_cooling_start(sot_cooling *self, sot_phase phase, double epsilon, double cost_scale);
void sot_cooling_describe(sot_cooling *self, const sot_state_visitor *visitor);

/* Counts unit batches, and returns whether they end a round. */
bool sot_cooling_spend(sot_cooling *self, double time);
sot_cooling_event sot_cooling_end_round(sot_cooling *self, const sot_round_summary *round);
/* Settles at once, at no more than this temperature. */
void sot_cooling_cut_short(sot_cooling *self, double temperature);

static inline bool sot_cooling_is_on(const sot_cooling *self)
{
    return self->phase == SOT_PHASE_PROBING || self->phase == SOT_PHASE_COOLING;
}

/* Of the next batch. */
static inline double sot_cooling_temperature(const sot_cooling *self)
{
    return sot_cooling_is_on(self) ? self->temperature : self->epsilon;
}

/* Whether a stage is taking far longer than it should. */
static inline bool sot_cooling_is_stuck(const sot_cooling *self)
{
    return self->phase == SOT_PHASE_COOLING && self->stage_rounds >= self->tuning->most_rounds / 4;
}

#endif
