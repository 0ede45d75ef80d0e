/* A small network that is added to a potential where the random features leave much of the marginal
 * error. Until it is started it is 0, and costs nothing. */
#ifndef SOT_CONTINUOUS_RFF_LEARNT_FEATURES_H
#define SOT_CONTINUOUS_RFF_LEARNT_FEATURES_H

#include "lib/solvers/continuous/features/expansion.h"
#include "lib/solvers/continuous/network/soap.h"

typedef struct sot_learnt_features {
    sot_network network;
    size_t size; /* of its gradient; 0 if it can never be started */
    /* Saved. */
    double started;
    uint64_t age;
    float *iterate, *average;
    sot_soap optimisers[SOT_MOST_LAYERS];

    sot_tape tape;
    float *tile, *gradient;
} sot_learnt_features;

sot_status sot_learnt_features_init(sot_learnt_features *self, sot_pool *pool,
                                    const sot_problem *problem);
void sot_learnt_features_start(sot_learnt_features *self, sot_rng *rng);
void sot_learnt_features_describe(sot_learnt_features *self, const sot_state_visitor *visitor);
void sot_learnt_features_restored(sot_learnt_features *self);

/* These are as for a sot_expansion, and do nothing before the start. The values are `scale` times
 * the network's, which are about 1. */
void sot_learnt_features_evaluate(sot_learnt_features *self, const float *inputs, size_t count,
                                  double scale, double *average_values, double *iterate_values);
void sot_learnt_features_gradient(sot_learnt_features *self, const float *inputs,
                                  const double *residuals, size_t count, double *gradient);
/* `pace` is the share of a full step. */
void sot_learnt_features_move(sot_learnt_features *self, const double *gradient, double count,
                              double pace);

#endif
