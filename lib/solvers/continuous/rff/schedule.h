/* The temperature and the step of rff. They follow from what the steps have seen, never from a
 * budget. */
#ifndef SOT_CONTINUOUS_RFF_SCHEDULE_H
#define SOT_CONTINUOUS_RFF_SCHEDULE_H

#include "lib/solvers/continuous/features/expansion.h"

typedef struct sot_schedule_state {
    double epsilon;
    double unit;             /* the size of the part of the cost that depends on both points */
    double correlation_time; /* samples that are worth an independent one */
    double steps;
    /* Steps so far, and since the temperature reached epsilon; a damped step counts for less. */
    double clock, cooled_clock;
    double noise;   /* the running variance of a point's sampled mass */
    double damping; /* the running share of a full step that noise allows */
    double support; /* chi2: the running share of pairs that carry mass; 1 for entropy */
} sot_schedule_state;

/* Means over the points of one step. */
typedef struct sot_schedule_input {
    double noise, support;
    double filled;      /* the share of points whose mass is not next to nothing */
    double model_noise; /* the least noise that the Gaussian fit predicts */
    double model_loss;  /* the share of the mass that it predicts the clip to cut */
    double points_per_feature;
    double fullness; /* the batch over a whole one */
} sot_schedule_input;

sot_schedule_state sot_schedule_start(double epsilon, double unit, sot_reg reg);
void sot_schedule_describe(sot_schedule_state *state, const sot_state_visitor *visitor);
double sot_schedule_temperature(const sot_schedule_state *state);
/* Whether so few pairs carry mass that noise or the Gaussian fit holds the steps back. */
bool sot_schedule_is_starved(const sot_schedule_state *state);
/* The move's length is in units of `unit`, for a gradient that is a mean. */
sot_move sot_schedule_advance(sot_schedule_state *state, const sot_options *options,
                              const sot_schedule_input *input);

#endif
