/* Running means with standard errors that hold for correlated samples too. */
#ifndef SOT_ESTIMATION_BATCH_MEANS_H
#define SOT_ESTIMATION_BATCH_MEANS_H

#include "lib/core/state.h"

enum {
    /* More bins steady the standard error; fewer are longer, and so outlast more correlation. */
    SOT_MEAN_BINS = 64,
    /* With fewer groups a result would come sooner, with a standard error that is itself unsure. */
    SOT_FEWEST_GROUPS = 8,
    /* Groups that outlast a stream's memory so many times count as independent. More is surer. */
    SOT_MEMORIES_A_GROUP = 3
};

/* In constant memory: consecutive samples share a bin, and when the bins are full neighbours merge.
 * Starts zeroed. */
typedef struct sot_batch_means {
    double origin; /* the first mean added, which keeps large offsets out of the sums */
    double bins_closed, bin_capacity;
    double sums[SOT_MEAN_BINS], counts[SOT_MEAN_BINS];
} sot_batch_means;

typedef struct sot_estimate {
    double mean;
    /* Widened for few bins, so that 1.96 of them cover 95%. Zero with fewer than two bins. */
    double standard_error;
    double count;
    size_t bins;
} sot_estimate;

/* Adds `count` consecutive samples, which are never split between bins. */
void sot_batch_means_add(sot_batch_means *means, double sum, double count);
/* `memory` is as in sot_correlation. */
sot_estimate sot_batch_means_estimate(const sot_batch_means *means, double memory);
void sot_batch_means_describe(sot_batch_means *means, const sot_state_visitor *visitor);

/* Student's 97.5% quantile over the normal one, to within 2%. */
double sot_student_factor(double freedom);

#endif
