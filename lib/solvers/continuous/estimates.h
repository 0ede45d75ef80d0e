/* What the batches say about the reported potentials, each seen before it is learnt from. */
#ifndef SOT_CONTINUOUS_ESTIMATES_H
#define SOT_CONTINUOUS_ESTIMATES_H

#include "lib/core/options.h"
#include "lib/estimation/batch_means.h"
#include "lib/estimation/budget.h"
#include "lib/solvers/continuous/imbalance.h"
#include "lib/solvers/continuous/pairing.h"
#include "lib/solvers/continuous/tails.h"

#include <math.h>

/* Means over one batch, times `count`, so that those of a team can be added. Only doubles. */
typedef struct sot_observation {
    double count;
    double potentials;   /* u + v */
    double mass, moment; /* as in sot_batch_plan */
    double error;        /* (mass - 1)^2 of a source point plus that of a target point */
    double far_drawn, far_explained; /* as in sot_far_control */
    sot_tails tails;
    sot_imbalance imbalance;
} sot_observation;

typedef struct sot_running_estimates {
    sot_batch_means value, cost, mass, error, divergence;
    double far_explained;
    sot_tails tails;
    sot_imbalance imbalance;
} sot_running_estimates;

/* A new window opens each time the samples double, so the three span about the last 7/8, 3/4 and
 * 1/2 of them, just before the next opens. Starts zeroed. */
typedef struct sot_estimates {
    sot_running_estimates windows[3];
    struct {
        double count, next_opening;
        double earlier_error; /* over the doubling before the last */
        double trend;         /* a sot_trend */
        /* The bias, where it exceeded the standard error, at the last two openings. */
        double biases[2];
        /* As of the last bin that closed: the count then, and the bias beyond the noise as a share
         * of the value. */
        double judged_at, bias_share;
        double heaviest; /* of the far points of any batch, which the windows may have forgotten */
    } progress;
} sot_estimates;

typedef enum sot_trend {
    SOT_TREND_IMPROVING,
    SOT_TREND_PLATEAU,  /* the marginal error has stopped falling */
    SOT_TREND_TOO_NOISY /* too few pairs carry mass to measure it */
} sot_trend;

/* No trend is declared on fewer samples, nor convergence claimed unless --tol asks for it. More
 * make the value more precise, and every default run longer. */
enum { SOT_PATIENCE = 1 << 22 };

typedef struct sot_estimate_spec {
    const sot_problem *problem;
    double epsilon;
    double patience;
    const sot_frame *frame;
    bool is_onto_itself; /* both sides are the same one of the problem's */
    /* Entropy only, and optional: a normal law for the log density under the plan. It stands in
     * for the pairs above `log_density_limit`, which are too rare to be sampled. */
    double log_density_mean, log_density_deviation, log_density_limit;
} sot_estimate_spec;

/* `shift` is what the plan's potentials lack of the mean of u + v. */
void sot_observe(sot_observation *seen, const sot_estimate_spec *spec, const sot_batch_plan *plan,
                 const sot_batch *batch, double shift);

/* The share of a normal law that lies above `limit`. */
static inline double sot_share_above(double limit, double mean, double deviation)
{
    return deviation > 0 ? erfc((limit - mean) / (deviation * M_SQRT2)) / 2 : 0;
}

/* Returns the batch's own estimate of the value. */
double sot_estimates_add(sot_estimates *self, const sot_estimate_spec *spec,
                         const sot_observation *seen);
/* For the batch that was added last. */
void sot_estimates_add_divergence(sot_estimates *self, double divergence, double count);

/* Of the value. */
sot_error_budget sot_estimates_error(const sot_estimates *self, const sot_estimate_spec *spec);

/* Leaves `iterations` to the caller. */
sot_standing sot_estimates_standing(const sot_estimates *self, const sot_estimate_spec *spec);
/* Leaves `epsilon` and `advice` to the caller. */
void sot_estimates_report(const sot_estimates *self, const sot_estimate_spec *spec,
                          sot_report *report);
/* `bias` is that of all three problems. */
void sot_estimates_report_divergence(const sot_estimates *self, const sot_estimate_spec *spec,
                                     double bias, sot_report *report);

static inline sot_trend sot_estimates_trend(const sot_estimates *self)
{
    return (sot_trend)self->progress.trend;
}
/* Of the newest window. */
sot_estimate sot_estimates_latest_error(const sot_estimates *self);
void sot_estimates_describe(sot_estimates *self, const sot_state_visitor *visitor);

#endif
