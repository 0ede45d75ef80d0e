/* Watches how fast a job's streams forget, and tells its problem. */
#include "streams/job.h"

/* The samples grow by this much between two looks. Less follows sooner, at an exchange each. */
static const double LOOK_GROWTH = 1.02;

static bool may_be_correlated(const sot_job *job, sot_side side)
{
    const sot_measure *measure = job->feeds[side].measure;
    return measure && !sot_measure_is_stateless(measure) && job->problem.tuning.correlation != 0;
}

void sot_job_describe_mixing(sot_job *job, const sot_state_visitor *visitor)
{
    sot_state_optional(visitor, "next_look", &job->mixing.next_look, 1, 0);
    sot_state_optional(visitor, "excess", &job->problem.correlation.excess, 1, 0);
    sot_state_optional(visitor, "memory", &job->problem.correlation.memory, 1, 0);
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        if (sot_job_samples(job, side))
            sot_blocking_describe(&job->mixing.sides[side],
                                  SOT_STATE_GROUP(visitor, sot_side_name(side)));
}

void sot_job_follow_stream(sot_job *job, sot_side side, const double *points, size_t count)
{
    if (job->team.rank == 0 && may_be_correlated(job, side))
        sot_blocking_add(&job->mixing.sides[side], points, count, job->feeds[side].dim);
}

sot_status sot_job_update_correlation(sot_job *job)
{
    sot_mixing *mixing = &job->mixing;
    sot_correlation *correlation = &job->problem.correlation;
    if ((double)job->result.samples <= mixing->next_look)
        return SOT_OK;
    mixing->next_look = LOOK_GROWTH * (double)job->result.samples;
    *correlation = sot_correlation_worse(sot_blocking_correlation(&mixing->sides[SOT_SOURCE]),
                                         sot_blocking_correlation(&mixing->sides[SOT_TARGET]));
    correlation->memory *= job->team.ranks; /* their streams run side by side */
    return sot_team_broadcast(&job->team, 0, correlation, sizeof *correlation);
}
