/* The dual of one transport problem, as rff learns it: each potential is a closed form plus an
 * expansion. */
#ifndef SOT_SOLVERS_CONTINUOUS_DUAL_H
#define SOT_SOLVERS_CONTINUOUS_DUAL_H

#include "lib/solvers/continuous/closed_form.h"
#include "lib/solvers/continuous/estimates.h"
#include "lib/solvers/continuous/schedule.h"

typedef struct sot_dual_side {
    sot_expansion *expansion;
    /* An input of the features is a scaled coordinate: of the frame, or with --bandwidth of the
     * user's own axes. */
    double *input_scales;
    /* Of the points placed last. */
    double *coordinates, *terms, *weights, *residuals;
    float *inputs;
} sot_dual_side;

typedef struct sot_dual {
    const sot_problem *problem;
    size_t capacity, batch;
    sot_frame frame;
    sot_dual_side sides[2];
    sot_closed_form closed_form;
    /* In units of schedule.unit. Both sides of a symmetric problem share one. */
    sot_expansion expansions[2];
    size_t expansions_count;
    sot_schedule_state schedule;
    sot_estimates estimates;
    sot_gaussian_plan models[SOT_MOST_PLANS]; /* scratch: at epsilon, and at the temperature */
} sot_dual;

/* What a process found in its share of a batch, to be added over the team. */
typedef struct sot_dual_sums {
    sot_observation seen;
    double noise, support, filled, model_noise, model_loss; /* of the iterate; times seen.count */
    double gradients[]; /* source, then target; times seen.count */
} sot_dual_sums;

typedef struct sot_dual_spec {
    const sot_problem *problem;
    size_t batch;    /* the points that one process pairs in a step */
    size_t capacity; /* the most that any call brings */
    bool symmetric;  /* the two measures are one, and the cost is symmetric */
} sot_dual_spec;

/* Must be destroyed even if it fails. */
sot_status sot_dual_init(sot_dual *self, sot_pool *pool, const sot_dual_spec *spec);
void sot_dual_destroy(sot_dual *self);
void sot_dual_describe(sot_dual *self, const sot_state_visitor *visitor);

/* Chooses the frame, the features and the start, whatever an earlier attempt has left. */
sot_status sot_dual_fit(sot_dual *self, const sot_batch *pilot, double epsilon, sot_rng *rng);

/* Fills a side's coordinates, terms, weights and inputs. */
void sot_dual_place(sot_dual *self, sot_side side, const double *points, size_t count);

/* The doubles in a sot_dual_sums. */
size_t sot_dual_sums_size(const sot_dual *self);
/* Leaves the state as it is. With under two points on a side, the sums are 0. */
void sot_dual_measure(sot_dual *self, sot_pairing *pairing, const sot_batch *batch,
                      sot_dual_sums *sums);
/* Both need sums with a positive count. The first returns the batch's estimate of the value; the
 * second may overwrite the gradients. */
double sot_dual_record(sot_dual *self, const sot_dual_sums *sums, double patience);
void sot_dual_learn(sot_dual *self, sot_dual_sums *sums, size_t whole_batch);

/* The reported potential, at any number of points. */
void sot_dual_potential(sot_dual *self, sot_side side, const double *points, size_t count,
                        double *potential);
sot_precision sot_dual_precision(const sot_dual *self);

#endif
