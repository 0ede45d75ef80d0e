/* A potential looks better on the samples that it has learnt from. So a frozen candidate is
 * measured in a window of samples that it has not seen, while the learning goes on. */
#ifndef SOT_ESTIMATION_WINDOWS_H
#define SOT_ESTIMATION_WINDOWS_H

#include "lib/core/solver.h"
#include "lib/estimation/batch_means.h"

/* Pooling more would remove little noise, as older windows are shorter and further off. */
enum { SOT_KEPT_WINDOWS = 8 };

typedef struct sot_window_estimate {
    double span;          /* the samples drawn while it was open */
    double draws, groups; /* that it was measured on */
    double samples;       /* the same, or what they are worth where their weights differ */
    double value, value_stderr;
    double cost, cost_stderr;
    double shortfall; /* by how much the candidate's value is estimated to miss the optimum */
    double bias;      /* how wrong that estimate may be */
    double cost_bias; /* what more the cost may be off, as the potential does not optimise it */
    double error, error_stderr, error_bound; /* of the marginals */
    double phase; /* of the learning: windows of different ones are not pooled */
} sot_window_estimate;

/* Whether a window outlasts the memory of its stream enough for its error bars to hold. */
static inline bool sot_outlasts_memory(double span, sot_correlation correlation)
{
    return span >= SOT_FEWEST_GROUPS * SOT_MEMORIES_A_GROUP * correlation.memory;
}

/* `closed` are SOT_KEPT_WINDOWS, the newest first. */
void sot_windows_describe(sot_window_estimate *closed, const sot_state_visitor *visitor);
/* Pools up to `most` of them. */
void sot_windows_report(const sot_window_estimate *closed, size_t most, sot_correlation correlation,
                        sot_report *report);

#endif
