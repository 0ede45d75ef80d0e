/* What one batch says of a potential that has not seen it, and of two earlier ones. */
#ifndef SOT_CONTINUOUS_BRENIER_VALIDATION_H
#define SOT_CONTINUOUS_BRENIER_VALIDATION_H

#include "lib/solvers/continuous/brenier/workspace.h"

/* A batch is cut into parts, which give the updates their pairs and the estimates their errors. */
enum { SOT_BATCH_PARTS = 8 };

/* Sums over pairs. Only doubles, so that a team can add them. */
typedef struct sot_validation_sums {
    struct sot_validation_part {
        double count;
        double value, gain; /* u + v of the candidate, and less that of the result */
        double terms;       /* the cost of pairing the samples at random */
        double target_potential;
        double scatters[2]; /* of u and of v about their means, in the whitening's unit */
        /* On some of the pairs: how far the reference's map lies from the candidate's, squared, and
         * the value that it would lose if the candidate's were the true one. */
        double probed, drift, lag;
    } parts[SOT_BATCH_PARTS];
    double sliced; /* the distance from the images of the source to the target */
} sot_validation_sums;

typedef struct sot_rivals {
    const float *candidate, *result, *reference; /* their weights */
} sot_rivals;

typedef struct sot_validation {
    const sot_workspaces *spaces;
    struct sot_pair_terms *pairs;
    double *images, *scratch;
} sot_validation;

void sot_validation_init(sot_validation *self, sot_pool *pool, const sot_workspaces *spaces,
                         size_t capacity);
sot_status sot_validate(sot_validation *self, const sot_rivals *rivals, const sot_batch *batch,
                        sot_rng *rng, sot_validation_sums *sums);

#endif
