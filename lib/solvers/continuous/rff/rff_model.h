/* What rff learns of one transport problem: each potential is a closed form plus an expansion. */
#ifndef SOT_CONTINUOUS_RFF_RFF_MODEL_H
#define SOT_CONTINUOUS_RFF_RFF_MODEL_H

#include "lib/solvers/continuous/estimates.h"
#include "lib/solvers/continuous/rff/closed_form.h"
#include "lib/solvers/continuous/rff/learnt_features.h"
#include "lib/solvers/continuous/rff/schedule.h"

typedef struct sot_rff_model_side {
    sot_expansion *expansion;
    sot_learnt_features *learnt;
    /* An input of the features is a scaled coordinate: a whitened one, or with --bandwidth of the
     * user's own axes. */
    double *input_scales;
    /* Of the points placed last. */
    double *coordinates, *terms, *weights, *residuals;
    float *inputs;
} sot_rff_model_side;

typedef struct sot_rff_model {
    const sot_problem *problem;
    size_t capacity, batch;
    bool is_onto_itself;
    sot_whitening whitening;
    sot_rff_model_side sides[2];
    sot_closed_form closed_form;
    /* In units of schedule.unit. Both sides of a symmetric problem share one. */
    sot_expansion expansions[2];
    sot_learnt_features learnt[2]; /* one beside each expansion */
    size_t expansions_count;
    sot_schedule_state schedule;
    sot_estimates estimates;
    double *stiffness;
    sot_frame frame; /* points to the stiffness, and the sides' coordinates */
    sot_gaussian_plan models[SOT_MOST_PLANS]; /* scratch: at epsilon, and at the temperature */
} sot_rff_model;

/* What a process found in its share of a batch, to be added over the team. */
typedef struct sot_rff_model_sums {
    sot_observation seen;
    double noise, support, filled, model_noise, model_loss; /* of the iterate; times seen.count */
    double gradients[]; /* source, then target; times seen.count */
} sot_rff_model_sums;

typedef struct sot_rff_model_spec {
    const sot_problem *problem;
    size_t batch;        /* the points that one process pairs in a step */
    size_t capacity;     /* the most that any call brings */
    bool is_onto_itself; /* as in sot_estimate_spec */
} sot_rff_model_spec;

sot_status sot_rff_model_init(sot_rff_model *self, sot_pool *pool, const sot_rff_model_spec *spec);
void sot_rff_model_describe(sot_rff_model *self, const sot_state_visitor *visitor);

/* Chooses the whitening, the features and the start, whatever an earlier attempt has left. */
sot_status sot_rff_model_fit(sot_rff_model *self, const sot_batch *pilot, double epsilon,
                             sot_rng *rng);
/* Rebuilds what follows from the fit, after it or after loading. */
void sot_rff_model_set_frame(sot_rff_model *self);

/* Fills a side's coordinates, terms, weights and inputs. */
void sot_rff_model_place(sot_rff_model *self, sot_side side, const double *points, size_t count);

/* The doubles in a sot_rff_model_sums. */
size_t sot_rff_model_sums_size(const sot_rff_model *self);
/* Leaves the state as it is. With under two points on a side, the sums are 0. */
sot_status sot_rff_model_measure(sot_rff_model *self, sot_pairing *pairing, const sot_batch *batch,
                                 sot_rff_model_sums *sums);
/* Both need sums with a positive count. The first returns the batch's estimate of the value; the
 * second may overwrite the gradients. */
double sot_rff_model_record(sot_rff_model *self, const sot_rff_model_sums *sums);
void sot_rff_model_learn(sot_rff_model *self, sot_rff_model_sums *sums, size_t whole_batch);

sot_estimate_spec sot_rff_model_estimate_spec(const sot_rff_model *self);

/* The reported potential, at any number of points. */
void sot_rff_model_potential(sot_rff_model *self, sot_side side, const double *points, size_t count,
                             double *potential);
sot_precision sot_rff_model_precision(const sot_rff_model *self);

#endif
