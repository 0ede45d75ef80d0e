/* Tells a slow ascent from one that has stopped. */
#ifndef SOT_DISCRETE_STALL_H
#define SOT_DISCRETE_STALL_H

#include "lib/core/options.h"
#include "lib/core/solver.h"

#include <math.h>
#include <stdbool.h>

/* Times are iterations since its start. */
typedef struct sot_stall_watch {
    double time;
    double best_error, error_fell_at;
    double best_objective, improved_at;
} sot_stall_watch;

static inline sot_stall_watch sot_stall_watch_start(double error, double objective)
{
    return (sot_stall_watch){.best_error = error, .best_objective = objective};
}

static inline void sot_stall_watch_describe(sot_stall_watch *watch,
                                            const sot_state_visitor *visitor)
{
    const sot_state_visitor *group = SOT_STATE_GROUP(visitor, "stall_watch");
    SOT_STATE_MEMBER(group, watch, time);
    SOT_STATE_MEMBER(group, watch, best_error);
    SOT_STATE_MEMBER(group, watch, error_fell_at);
    SOT_STATE_MEMBER(group, watch, best_objective);
    SOT_STATE_MEMBER(group, watch, improved_at);
}

static inline void sot_stall_watch_note(sot_stall_watch *watch, double error, double objective,
                                        double objective_noise)
{
    watch->time++;
    if (error < 0.99 * watch->best_error) {
        watch->best_error = error;
        watch->improved_at = watch->error_fell_at = watch->time;
    }
    if (objective > watch->best_objective + objective_noise) {
        watch->best_objective = objective;
        watch->improved_at = watch->time;
    }
}

/* The wait grows with the time already spent, so that no steady rate of convergence is too slow.
 * The error may rest for long while the objective climbs, but not for ever. */
static inline bool sot_has_stalled(const sot_stall_watch *watch, double patience)
{
    const double longest_plateau = 20000;
    return watch->time - watch->improved_at > fmax(patience, watch->time / 3) ||
           watch->time - watch->error_fell_at > fmax(longest_plateau, watch->time / 2);
}

#endif
