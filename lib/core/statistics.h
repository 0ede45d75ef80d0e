/* Running means with standard errors that hold for correlated samples too. */
#ifndef SOT_CORE_STATISTICS_H
#define SOT_CORE_STATISTICS_H

#include "lib/core/state.h"

/* More bins steady the standard error; fewer are longer, and so outlast more correlation. */
enum { SOT_MEAN_BINS = 64 };

/* Batch means in constant memory: consecutive samples share a bin, and when the bins are full
 * neighbours merge. Starts zeroed. */
typedef struct sot_running_mean {
    double origin; /* the first mean added, which keeps large offsets out of the sums */
    double bins_closed, bin_capacity;
    double sums[SOT_MEAN_BINS], counts[SOT_MEAN_BINS];
} sot_running_mean;

typedef struct sot_estimate {
    double mean;
    /* Widened for few bins, so that 1.96 of them cover 95%. Zero with fewer than two bins. */
    double standard_error;
    double count;
    size_t bins;
} sot_estimate;

/* Adds a group of `count` consecutive samples, which is never split between bins. */
void sot_running_mean_add(sot_running_mean *running, double sum, double count);
sot_estimate sot_running_mean_estimate(const sot_running_mean *running);
void sot_running_mean_describe(sot_running_mean *running, const sot_state_visitor *visitor);

#endif
