/* The loop of a job, whether the library, the host's steps or the host's samples drive it. */
#include "streams/deadline.h"

#include <stdio.h>

void sot_job_request_stop(sot_job *job)
{
    if (job)
        atomic_fetch_or(&job->requests, SOT_REQUEST_STOP);
}

void sot_job_request_save(sot_job *job)
{
    if (job)
        atomic_fetch_or(&job->requests, SOT_REQUEST_SAVE);
}

static sot_status save(sot_job *job)
{
    const sot_status status = job->options.checkpoint ? sot_job_write_checkpoint(job) : SOT_OK;
    job->save_failed = status != SOT_OK;
    return status;
}

/* A job whose last report was given up has not finished: a resume must make it. */
static sot_status find_why_unanswered(sot_job *job)
{
    unsigned requests = (unsigned)atomic_exchange(&job->requests, 0);
    SOT_TRY(sot_team_agree(&job->team, SOT_OK, &requests));
    job->result.status = requests & SOT_REQUEST_STOP ? SOT_JOB_INTERRUPTED : SOT_JOB_BUDGET;
    return SOT_OK;
}

static sot_status stop(sot_job *job, sot_job_status status)
{
    job->result.status = status;
    job->unsaved = true;
    /* Whoever interrupts a job gets the checkpoint first, and a bracket if there is time. */
    SOT_TRY(sot_job_measure(job, status != SOT_JOB_INTERRUPTED));
    if (!job->solver && status != SOT_JOB_INTERRUPTED && status != SOT_JOB_END_OF_STREAM)
        SOT_TRY(find_why_unanswered(job));
    if (job->result.status == SOT_JOB_CONVERGED && !job->result.measured) {
        job->broken = true;
        return SOT_FAIL(SOT_ERROR_NUMERIC, "the estimates overflow: rescale the data");
    }
    job->timing.seconds = job->result.seconds;
    job->timing.since = 0;
    SOT_TRY(save(job));
    return sot_job_measure(job, true);
}

/* A sampler has failed, and the steps before it are worth keeping. */
static sot_status stop_for_failure(sot_job *job, sot_status failure)
{
    char cause[SOT_MESSAGE_SIZE];
    snprintf(cause, sizeof cause, "%s", sot_last_error());
    sot_team_conclude(&job->team, failure);
    if (stop(job, SOT_JOB_INTERRUPTED) != SOT_OK)
        return SOT_FAIL(failure, "%s; and %s", cause, sot_last_error());
    if (job->options.checkpoint)
        return SOT_FAIL(failure, "%s; the work before it is saved in %s", cause,
                        job->options.checkpoint);
    return SOT_FAIL(failure, "%s", cause);
}

/* Reports are spaced evenly on a logarithmic axis, or a second apart for someone who watches,
 * and take a small part of the time. With no checkpoint and no watcher there are none. */
static bool is_report_due(const sot_job *job, double now)
{
    const sot_timing *timing = &job->timing;
    if (!job->options.checkpoint && !job->options.progress)
        return false;
    /* More of the time gives fresher reports, and leaves less for steps. */
    const double measuring_share = 0.02;
    const bool watched = job->options.progress && now > timing->last_measured + 1;
    return job->stale && (job->steps >= timing->next_measured_step || watched) &&
           timing->measuring <=
               measuring_share * (sot_job_seconds(job, now) - timing->seconds_at_open);
}

static unsigned gather_requests(sot_job *job)
{
    const sot_options *options = &job->options;
    const double now = sot_clock();
    unsigned requests = 0;
    if (options->progress && !(now < job->timing.next_progress)) {
        job->timing.next_progress = now + options->progress_every;
        sot_job_time_result(job, now);
        requests |= options->progress(options->progress_data, &job->result) ? 0 : SOT_REQUEST_STOP;
    }
    if (atomic_load_explicit(&job->requests, memory_order_relaxed))
        requests |= (unsigned)atomic_exchange(&job->requests, 0);
    requests |= sot_deadline_note(job, requests, now);
    if (job->team.rank != 0)
        return requests;
    if (options->checkpoint && job->unsaved && now >= job->timing.next_save)
        requests |= SOT_REQUEST_SAVE;
    return is_report_due(job, now) ? requests | SOT_REQUEST_MEASURE : requests;
}

/* All that happens between two steps. */
static sot_status attend(sot_job *job, sot_job_status next)
{
    unsigned requests = gather_requests(job);
    SOT_TRY(sot_team_agree(&job->team, SOT_OK, &requests));
    if (next == SOT_JOB_RUNNING && (requests & (SOT_REQUEST_TIME_UP | SOT_REQUEST_STOP)))
        next = requests & SOT_REQUEST_TIME_UP ? SOT_JOB_BUDGET : SOT_JOB_INTERRUPTED;
    if (next != SOT_JOB_RUNNING)
        return stop(job, next);
    const bool had_solver = job->solver;
    if (requests & (SOT_REQUEST_MEASURE | SOT_REQUEST_TIMING_PROBE)) {
        SOT_TRY(sot_job_measure(job, false));
        job->timing.next_measured_step = job->steps + job->steps / 12 + 1;
        job->timing.last_measured = sot_clock();
    }
    if (requests & SOT_REQUEST_SAVE)
        SOT_TRY(save(job));
    if ((requests & SOT_REQUEST_TIMING_PROBE) || (had_solver && !job->solver))
        return attend(job, next);
    sot_deadline_relax(job);
    return sot_job_need_solver(job);
}

static sot_status advance(sot_job *job, sot_step_outcome *outcome)
{
    sot_status status = sot_job_try_step(job, outcome);
    if (status != SOT_OK && *outcome == SOT_WAITING)
        return stop_for_failure(job, status);
    if (status == SOT_OK && *outcome == SOT_EXHAUSTED && job->result.samples == 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "the stream is empty: it ended before its first sample");
    /* Each process must know that the step was whole before any of them saves it. */
    status = sot_team_agree(&job->team, status, NULL);
    job->broken = status != SOT_OK;
    SOT_TRY(status);
    if (*outcome != SOT_WAITING)
        SOT_TRY(sot_job_watch_value(job));
    sot_job_status next =
        *outcome == SOT_WAITING || !job->solver ? SOT_JOB_RUNNING : sot_job_status_now(job);
    if (*outcome == SOT_EXHAUSTED && (next == SOT_JOB_RUNNING || next == SOT_JOB_STALLED))
        next = SOT_JOB_END_OF_STREAM;
    return attend(job, next);
}

static sot_status begin_work(sot_job *job, sot_side side)
{
    SOT_TRY(sot_job_check(job, side));
    if (job->read_only)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a loaded job is read-only; use sot_job_resume");
    job->timing.since = job->result.status == SOT_JOB_RUNNING ? sot_clock() : 0;
    sot_deadline_begin(job, job->timing.since);
    return SOT_OK;
}

static sot_status end_work(sot_job *job, sot_status status)
{
    /* A job may be found finished when it is opened, or its last save may have failed. */
    if (status == SOT_OK && job->result.status != SOT_JOB_RUNNING && job->unsaved)
        status = save(job);
    job->timing.seconds = sot_job_seconds(job, sot_clock());
    job->timing.since = 0;
    sot_deadline_end(job);
    return sot_team_conclude(&job->team, status);
}

static bool lacks_pushed_samples(const sot_job *job)
{
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        const sot_feed *feed = &job->feeds[side];
        if (feed->pushed && !feed->ended && feed->count < sot_job_wanted(job, side))
            return true;
    }
    return false;
}

static sot_status take_steps(sot_job *job, bool just_one)
{
    sot_step_outcome outcome = SOT_WAITING;
    while (sot_job_running(job) && !(just_one && outcome != SOT_WAITING) &&
           !lacks_pushed_samples(job))
        SOT_TRY(advance(job, &outcome));
    return SOT_OK;
}

/* The job may have been interrupted in its last report. */
static sot_status go_on(sot_job *job)
{
    const sot_job_status status = sot_job_status_now(job);
    job->stale |= !job->result.measured;
    return status == SOT_JOB_RUNNING ? take_steps(job, false) : stop(job, status);
}

static sot_status run(sot_job *job, bool just_one, sot_result *result, size_t size)
{
    SOT_TRY(sot_job_check(job, SOT_SOURCE));
    if (job->feeds[SOT_SOURCE].pushed || job->feeds[SOT_TARGET].pushed)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "a job with a pushed measure runs by ⟦sot_job_push|Job.push⟧");
    const bool goes_on = !just_one && !job->read_only && job->result.status == SOT_JOB_INTERRUPTED;
    if (goes_on) {
        SOT_TRY(sot_team_conclude(&job->team, sot_job_need_solver(job)));
        job->result.status = SOT_JOB_RUNNING;
    }
    SOT_TRY(begin_work(job, SOT_SOURCE));
    job->save_failed = false;
    const sot_status status = end_work(job, goes_on ? go_on(job) : take_steps(job, just_one));
    if (job->save_failed && !job->stale && result)
        sot_job_copy_result(job, result, size);
    SOT_TRY(status);
    return sot_job_result_sized(job, result, size);
}

sot_status sot_job_run_sized(sot_job *job, sot_result *result, size_t size)
{
    return run(job, false, result, size);
}

sot_status sot_job_step_sized(sot_job *job, sot_result *result, size_t size)
{
    return run(job, true, result, size);
}

sot_status sot_job_save(sot_job *job)
{
    SOT_TRY(sot_job_check(job, SOT_SOURCE));
    if (job->read_only || !job->options.checkpoint)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the job has no checkpoint to write");
    return sot_team_conclude(&job->team, sot_job_write_checkpoint(job));
}

void sot_job_release_checkpoint(sot_job *job)
{
    if (!job || job->read_only)
        return;
    sot_checkpoint_release(&job->file);
    job->options.checkpoint = NULL;
}

/* Takes no more than the next step needs, so that a stop leaves the rest with the host. Only when
 * the other side holds the job up does it queue everything. */
static sot_status push(sot_job *job, sot_side side, const double *points, size_t count)
{
    sot_feed *feed = &job->feeds[side];
    if (!feed->pushed || feed->ended || (!points && count > 0))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "pushing needs points, and a %s that is open to them",
                        sot_side_name(side));
    SOT_TRY(take_steps(job, false));
    for (size_t taken = 0; count > 0 && sot_job_running(job); count -= taken) {
        const size_t wanted = sot_job_wanted(job, side);
        taken = feed->count < wanted ? sot_min_size(count, wanted - feed->count) : count;
        job->unsaved = true;
        const sot_status status = sot_feed_append(feed, points, taken, sot_side_name(side));
        if (status != SOT_OK)
            return stop_for_failure(job, status);
        points += taken * feed->dim;
        SOT_TRY(take_steps(job, false));
    }
    return sot_job_running(job) && job->requests ? attend(job, SOT_JOB_RUNNING) : SOT_OK;
}

sot_status sot_job_push(sot_job *job, sot_side side, const double *points, size_t count)
{
    SOT_TRY(begin_work(job, side));
    return end_work(job, push(job, side, points, count));
}

uint64_t sot_job_pushed(const sot_job *job, sot_side side)
{
    return sot_job_check(job, side) == SOT_OK ? job->feeds[side].used + job->feeds[side].count : 0;
}

sot_status sot_job_end_push(sot_job *job)
{
    SOT_TRY(sot_job_check(job, SOT_SOURCE));
    if (!job->feeds[SOT_SOURCE].pushed && !job->feeds[SOT_TARGET].pushed)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the job has no pushed measure");
    SOT_TRY(begin_work(job, SOT_SOURCE));
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        job->feeds[side].ended |= job->feeds[side].pushed;
    return end_work(job, take_steps(job, false));
}
