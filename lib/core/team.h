/* Sums and extremes over the processes of a job. With no team, they change nothing. */
#ifndef SOT_CORE_TEAM_H
#define SOT_CORE_TEAM_H

#include "lib/core/error.h"

static inline sot_status sot_team_combine(const sot_team *team, sot_combine how, double *values,
                                          size_t count)
{
    if (team && team->ranks > 1 && team->combine(team->data, how, values, count) != 0)
        return SOT_FAIL(SOT_ERROR_TEAM, "the processes of the job could not exchange results");
    return SOT_OK;
}

/* For a rank that has just learnt whether any rank failed: its own failure, or word of another's.
 */
static inline sot_status sot_team_outcome(sot_status own, bool any_failed)
{
    if (own == SOT_OK && any_failed)
        return SOT_FAIL(SOT_ERROR_TEAM, "another process of the job failed");
    return own;
}

#endif
