/* Estimates for a learnt potential. In each window a frozen candidate is validated on fresh pairs.
 * Unless it has done worse than the result, it then becomes the result. */
#ifndef SOT_CONTINUOUS_BRENIER_VALIDATOR_H
#define SOT_CONTINUOUS_BRENIER_VALIDATOR_H

#include "lib/estimation/batch_means.h"
#include "lib/solvers/continuous/brenier/learner.h"
#include "lib/solvers/continuous/brenier/validation.h"

typedef enum sot_snapshot_role {
    SOT_CANDIDATE,
    SOT_RESULT,
    SOT_NEXT_REFERENCE, /* a result of at least half the present one's training */
    SOT_REFERENCE,      /* and one of at most half */
    SOT_SNAPSHOTS
} sot_snapshot_role;

typedef struct sot_frozen_network {
    double training; /* as in sot_learner */
    float *parameters, *weights;
} sot_frozen_network;

typedef struct sot_validation_window {
    double first_step, steps;
    /* The learner's own terms come free with every pair, and differ little from the candidate's. */
    sot_batch_means value, learnt, lift;
    sot_batch_means gain, drift;
    double lag, terms, target_potential, scatters[2];
} sot_validation_window;

/* Of the result. */
typedef struct sot_appraisal {
    double step; /* at which it was taken; 0 if there is none */
    double value, value_stderr;
    double pairs;         /* that the value is worth */
    double deviations[2]; /* of u and of v */
    double target_mean;   /* of v */
    double ceiling;       /* by how much pairing at random costs more than the value */
    /* What the drift from the reference says is left of the map's error and the value's. */
    double error, error_stderr, shortfall;
} sot_appraisal;

typedef struct sot_validator {
    sot_learner *learner;
    const sot_correlation *correlation;
    double held_back[2]; /* as in sot_population */
    sot_frozen_network snapshots[SOT_SNAPSHOTS];
    sot_validation_window window;
    sot_appraisal appraisal;
    struct sot_mismatch {
        sot_batch_means sliced, far_surplus;
    } mismatches[2];      /* of the marginals: since the reference, and since the next one */
    double earlier_error; /* when the next reference was taken */
    double has_plateau;
} sot_validator;

void sot_validator_init(sot_validator *self, sot_pool *pool, sot_learner *learner,
                        const sot_correlation *correlation);
/* Starts the learner too. The first result is the map between the Gaussian fits. */
void sot_validator_start(sot_validator *self, sot_rng *rng);
void sot_validator_describe(sot_validator *self, const sot_state_visitor *visitor);
void sot_validator_restored(sot_validator *self);

static inline bool sot_validator_holds_back(const sot_validator *self)
{
    return self->held_back[SOT_SOURCE] > 0 || self->held_back[SOT_TARGET] > 0;
}

bool sot_validator_is_due(const sot_validator *self, uint64_t step);
/* Call before each step. */
sot_rivals sot_validator_begin(sot_validator *self, uint64_t step);
/* Call after it, with what there is of its validation and of its updates, one for each part. */
void sot_validator_end(sot_validator *self, uint64_t step, const sot_validation_sums *validated,
                       const sot_update_sums *updates);

typedef struct sot_map_error {
    double error, standard_error; /* over the target's variance */
    double bound;                 /* what the error is likely to be under */
    double sliced;                /* the lower bound on it that the marginals give */
    double shortfall;             /* of the value */
} sot_map_error;

sot_map_error sot_validator_error(const sot_validator *self);

#endif
