/* The samples behind a sampled method's bracket. They are drawn apart from the run's own; or, from
 * a sampler that would then go on differently, they are the latest that the run has used. */
#include "streams/job.h"

static sot_feed *source_feed(sot_job *job)
{
    return &job->feeds[sot_job_turn(job, SOT_SOURCE)];
}

static bool wants_samples(const sot_job *job)
{
    return job->options.bracket && job->ops->bracket;
}

sot_status sot_job_prepare_bracket(sot_job *job)
{
    sot_feed *feed = source_feed(job);
    if (!wants_samples(job) || sot_measure_is_stateless(feed->measure))
        return SOT_OK;
    feed->recent_capacity = job->ops->bracket_request(job->solver);
    feed->recent = SOT_NEW(&job->pool, double, sot_product(feed->recent_capacity, feed->dim));
    return sot_pool_status(&job->pool);
}

static sot_status draw_aside(sot_job *job, sot_feed *aside, sot_cloud *samples)
{
    const sot_draw draw = {.seed = sot_mix_bits(job->options.seed + SOT_PURPOSE_ASIDE),
                           .purpose = SOT_PURPOSE_ASIDE,
                           .count = job->ops->bracket_request(job->solver),
                           .threads = job->problem.threads};
    SOT_TRY(sot_feed_reserve(aside, draw.count));
    SOT_TRY(sot_feed_fill(aside, draw, false, sot_side_name(sot_job_turn(job, SOT_SOURCE))));
    *samples = (sot_cloud){.count = aside->count, .points = aside->points};
    if (job->options.jitter > 0 && aside->count == draw.count)
        SOT_TRY(sot_feed_jitter(aside, &draw, job->options.jitter, &samples->points));
    return SOT_OK;
}

sot_status sot_job_add_bracket(sot_job *job, sot_report *report)
{
    const sot_feed *feed = source_feed(job);
    if (!wants_samples(job))
        return SOT_OK;
    if (feed->recent || !feed->measure)
        return job->ops->bracket(
            job->solver,
            &(sot_cloud){.count = sot_min_size(feed->recent_count, feed->recent_capacity),
                         .points = feed->recent},
            report);
    sot_feed aside = {.measure = sot_measure_retain(feed->measure), .dim = feed->dim};
    sot_cloud samples = {0};
    /* The user's sampler may use other jobs, which this one's halt must not reach. */
    sot_halt *halt = sot_heeded_halt();
    sot_heed_halt(NULL);
    sot_status status = draw_aside(job, &aside, &samples);
    sot_heed_halt(halt);
    if (status == SOT_OK)
        status = job->ops->bracket(job->solver, &samples, report);
    sot_feed_free(&aside);
    return status;
}
