/* The one rule for stopping. No solver's steps depend on a tolerance or a budget. */
#ifndef SOT_ESTIMATION_STOPPING_H
#define SOT_ESTIMATION_STOPPING_H

#include "lib/core/solver.h"

/* An error has stalled once the work has grown by `growth` since it last fell to `fall` times its
 * best. Wider margins give up on fewer jobs that would still improve, and run hopeless ones longer.
 */
typedef struct sot_stall_rule {
    double fall, growth;
} sot_stall_rule;

typedef struct sot_progress {
    double best_error, best_work;
} sot_progress;

static inline bool sot_has_fallen(sot_stall_rule rule, double earlier, double error)
{
    return !(error > rule.fall * earlier);
}

/* Notes the error after so much work, and returns whether it has stalled. Starts zeroed. */
bool sot_progress_note(sot_progress *progress, sot_stall_rule rule, double error, double work);

/* The value and its error as --value-tol last saw them. Starts zeroed. */
typedef struct sot_value_watch {
    double steps, measurement; /* of the job, and of its solver's standing, at that time */
    double value;
    sot_error_budget error;
    sot_progress progress;
    double has_stalled;
} sot_value_watch;

void sot_value_watch_describe(sot_value_watch *watch, const sot_state_visitor *visitor);

typedef struct sot_job_state {
    const sot_options *options;
    const sot_solver_ops *ops;
    sot_standing standing;
    sot_correlation correlation;
    double steps, samples;
    const sot_value_watch *watch;
} sot_job_state;

/* What the standing's error bound must reach; 0 if nothing ends the job but a budget. */
double sot_tolerance(const sot_options *options, const sot_solver_ops *ops);

/* Whether the status waits for a report, whose value and error go to sot_value_watch_note. */
bool sot_is_value_due(const sot_job_state *job);
void sot_value_watch_note(sot_value_watch *watch, const sot_job_state *job, double value,
                          const sot_error_budget *error);

sot_job_status sot_status_from(const sot_job_state *job);

#endif
