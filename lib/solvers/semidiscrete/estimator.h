/* The windows of asgd. The stepper's average is the candidate, and when its window closes it
 * becomes the result. */
#ifndef SOT_SEMIDISCRETE_ESTIMATOR_H
#define SOT_SEMIDISCRETE_ESTIMATOR_H

#include "lib/estimation/stopping.h"
#include "lib/estimation/windows.h"
#include "lib/solvers/semidiscrete/importance.h"
#include "lib/solvers/semidiscrete/stepper.h"

typedef struct sot_window {
    double start; /* samples seen before it */
    double phase, temperature;
    double samples, groups;
    double group_squares; /* sum of the groups' squared sizes */
    double own_products;  /* sum of the groups' squared surpluses, over the weights */
    double open_samples, open_value, open_cost; /* of the group being filled */
    double draws, open_draws;                   /* samples of both, before any importance weights */
    sot_batch_means value, cost;
    sot_importance importance;
} sot_window;

typedef struct sot_estimator {
    const sot_problem *problem;
    const sot_atoms *atoms;
    double *candidate, *result;
    double *required, dual; /* of the candidate; not saved */
    double *open_mass, *surplus;
    double *result_surplus; /* the mass that the result sends each atom beyond its weight */
    double result_samples;  /* how many independent ones that is worth */
    double samples_seen;
    sot_progress progress;
    uint64_t stalled;
    sot_window window;
    sot_window_estimate closed[SOT_KEPT_WINDOWS]; /* newest first */
} sot_estimator;

/* What one batch gave at the candidate. With importance weights, these are the sums of
 * sot_importance_weigh. */
typedef struct sot_evidence {
    double samples, transform_sum, net_cost_sum;
    const double *mass;
    double concentration; /* of the noise in the masses, as in sot_recombination_planner; 0 if
                             unknown */
} sot_evidence;

void sot_estimator_init(sot_estimator *estimator, sot_pool *pool, const sot_problem *problem,
                        const sot_atoms *atoms);
void sot_estimator_describe(sot_estimator *estimator, const sot_state_visitor *visitor);

/* Brings the required masses up to date with a candidate that was loaded. */
void sot_estimator_find_required(sot_estimator *estimator);

/* Opens a window on the stepper's average. */
sot_status sot_estimator_open(sot_estimator *estimator, const sot_stepper *stepper);
/* Called after each step, of `samples`, with evidence or NULL. */
sot_status sot_estimator_step(sot_estimator *estimator, const sot_stepper *stepper, double samples,
                              const sot_evidence *evidence);

/* The potential that the report is about. */
const double *sot_estimator_potential(const sot_estimator *estimator);
double sot_estimator_error_bound(const sot_estimator *estimator);
/* The marginal error, or 0 while it is lost in its noise. */
double sot_estimator_known_error(const sot_estimator *estimator);
/* Starts again, after the potential has jumped. The newest window is still reported, but no longer
 * trusted. */
sot_status sot_estimator_overturn(sot_estimator *estimator, const sot_stepper *stepper);
void sot_estimator_report(const sot_estimator *estimator, sot_report *report);

#endif
