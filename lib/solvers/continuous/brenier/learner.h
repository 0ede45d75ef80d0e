/* Stochastic descent on E phi(x) + E phi*(y). The gradient is that of phi at the source's points,
 * less that at the points which it maps to the target's (Taghvaei and Jalali 2019). The guide
 * learns those points by least squares (Amos 2023). */
#ifndef SOT_CONTINUOUS_BRENIER_LEARNER_H
#define SOT_CONTINUOUS_BRENIER_LEARNER_H

#include "lib/solvers/continuous/brenier/parameters.h"
#include "lib/solvers/continuous/brenier/workspace.h"
#include "lib/solvers/continuous/network/soap.h"

/* More tasks keep more threads busy, and each needs a gradient of its own. */
enum { SOT_LEARNER_TASKS = 16 };

typedef struct sot_learner {
    const sot_model *model;
    sot_scaling scaling;
    const sot_workspaces *spaces;
    double rate; /* before it decays */
    /* Saved. */
    double training;        /* its updates, each counted by its rate_multiplier */
    uint64_t age;           /* updates since it last went back */
    double rate_multiplier; /* the share of the rate that it takes */
    float *parameters, *average;
    sot_soap optimisers[SOT_MOST_MATRICES];

    float *weights;
    float *gradients; /* one for each task */
    double *exchange; /* of a team */
} sot_learner;

/* Over the pairs of one update, before it. Only doubles. */
typedef struct sot_update_sums {
    double count;
    double value; /* u + v, with v from a rough search */
    /* The potential over far source points, less that over far images of the target's. Its mean is
     * 0 at the solution, and otherwise about what the value lacks for points too rare to have been
     * learnt. */
    double far_surplus;
    double unfinished; /* searches */
    double broken;     /* above 0 if a gradient is not finite */
} sot_update_sums;

void sot_learner_init(sot_learner *self, sot_pool *pool, const sot_workspaces *spaces,
                      const sot_options *options);
/* Parameters with no training are woken first. */
void sot_learner_start(sot_learner *self, const float *parameters, double training);
void sot_learner_describe(sot_learner *self, const sot_state_visitor *visitor);
void sot_learner_restored(sot_learner *self);

/* One update. `team` is set where the other ranks hold more pairs of the batch. */
sot_status sot_learner_learn(sot_learner *self, const sot_batch *batch, const sot_team *team,
                             sot_update_sums *sums);
/* Goes on from an earlier state, at a lower rate; and wins a little of the rate back. */
void sot_learner_go_back(sot_learner *self, const float *parameters, double training);
void sot_learner_raise_rate(sot_learner *self);

#endif
