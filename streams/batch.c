/* One step: gathering its batch from the feeds and handing it to the solver. */
#include "lib/core/team.h"
#include "streams/deadline.h"

#include <string.h>

enum { ANY_WAITING = 1, ANY_SHORT = 2, ANY_FLOWING = 4, ANY_LONG = 8 };

/* One side of a batch. */
typedef struct portion {
    size_t wanted; /* over the whole team */
    bool held_back;
    sot_draw share;
    const double *points; /* its own, as the solver sees them */
    size_t own, total;    /* what there is, here and over the team */
} portion;

size_t sot_job_wanted(const sot_job *job, sot_side side)
{
    return job->ops->request(job->solver).counts[sot_job_turn(job, side)];
}

/* When a batch has fewer blocks than there are ranks, the shares go round, so that every rank's
 * sampler is used. */
static int place_in_team(const sot_job *job, size_t wanted)
{
    const size_t ranks = (size_t)job->team.ranks;
    if (sot_ceil_div(wanted, SOT_BLOCK_POINTS) >= ranks)
        return job->team.rank;
    return (int)(((size_t)job->team.rank + job->steps) % ranks);
}

static sot_status fill(sot_job *job, sot_side side, portion *part, unsigned *flags)
{
    sot_feed *feed = &job->feeds[side];
    const sot_share share =
        sot_share_of(part->wanted, place_in_team(job, part->wanted), job->team.ranks);
    part->share =
        (sot_draw){.seed = job->options.seed,
                   .purpose = side == SOT_SOURCE ? SOT_PURPOSE_SOURCE : SOT_PURPOSE_TARGET,
                   .batch = job->steps,
                   .first = share.first,
                   .count = share.count,
                   .threads = job->problem.threads,
                   .wake = &job->requests,
                   .halt = &job->deadline.halt};
    const size_t before = feed->count;
    sot_status status = sot_feed_fill(feed, part->share, part->held_back, sot_side_name(side));
    job->unsaved |= feed->count != before;
    /* The signal that stops a job often reaches the program that feeds it too. */
    if ((status != SOT_OK || feed->ended) && (job->requests & SOT_REQUEST_STOP)) {
        *flags |= ANY_WAITING;
        status = SOT_OK;
    }
    part->own = sot_min_size(feed->count, share.count);
    part->total = part->wanted;
    if (part->own < share.count)
        *flags |= feed->ended ? ANY_SHORT : ANY_WAITING;
    if (feed->ended && feed->count <= share.count)
        *flags &= ~(unsigned)ANY_FLOWING;
    return status;
}

static sot_status count_short_batch(sot_job *job, portion parts[2])
{
    if (parts[SOT_SOURCE].wanted == parts[SOT_TARGET].wanted)
        parts[SOT_SOURCE].own = parts[SOT_TARGET].own =
            sot_min_size(parts[SOT_SOURCE].own, parts[SOT_TARGET].own);
    double totals[2] = {(double)parts[SOT_SOURCE].own, (double)parts[SOT_TARGET].own};
    SOT_TRY(sot_team_sum(&job->team, totals, 2));
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        parts[side].total = (size_t)totals[side];
    return SOT_OK;
}

/* Gives every process the whole batch, as a sum in which each fills only its own rows. */
static sot_status replicate(sot_job *job, sot_side side, const portion *part)
{
    const size_t row_bytes = job->feeds[side].dim * sizeof(double);
    size_t first = part->share.first;
    if (part->total < part->wanted) {
        double *counts = memset(job->counts_by_rank, 0, (size_t)job->team.ranks * sizeof *counts);
        counts[job->team.rank] = (double)part->own;
        SOT_TRY(sot_team_sum(&job->team, counts, (size_t)job->team.ranks));
        first = 0;
        for (int rank = 0; rank < job->team.rank; rank++)
            first += (size_t)counts[rank];
    }
    char *whole = memset(job->gathered[side], 0, part->total * row_bytes);
    if (part->own > 0)
        memcpy(whole + first * row_bytes, part->points, part->own * row_bytes);
    return sot_team_sum(&job->team, job->gathered[side], part->total * job->feeds[side].dim);
}

static sot_status assemble(sot_job *job, portion parts[2], bool replicated, sot_batch *batch)
{
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        portion *part = &parts[side];
        const sot_side seen_as = sot_job_turn(job, side);
        if (part->wanted == 0)
            continue;
        part->share.count = part->own;
        part->points = job->feeds[side].points;
        if (seen_as == SOT_SOURCE && job->options.jitter > 0)
            SOT_TRY(sot_feed_jitter(&job->feeds[side], &part->share, job->options.jitter,
                                    &part->points));
        if (replicated)
            SOT_TRY(replicate(job, side, part));
        batch->points[seen_as] = replicated ? job->gathered[side] : part->points;
        batch->counts[seen_as] = replicated ? part->total : part->own;
    }
    return SOT_OK;
}

static sot_status step_on(sot_job *job, portion parts[2], const sot_batch_request *request,
                          bool is_long, sot_step_outcome *outcome)
{
    sot_batch batch = {0};
    bool given_up = false;
    SOT_TRY(assemble(job, parts, request->replicated && job->team.ranks > 1, &batch));
    SOT_TRY(sot_deadline_step(job, &batch, is_long, &given_up));
    if (given_up) {
        *outcome = SOT_WAITING;
        return SOT_OK;
    }
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        if (parts[side].wanted > 0) {
            sot_job_follow_stream(job, side, job->feeds[side].points, parts[side].own);
            sot_atoms_check_offer(&job->atoms_check, parts[side].points,
                                  parts[side].own * job->problem.dim);
            sot_feed_consume(&job->feeds[side], parts[side].own, parts[side].points);
            job->feeds[side].used += parts[side].total;
        }
    job->feeds[sot_job_turn(job, SOT_SOURCE)].used += request->derived;
    job->steps++;
    job->result.samples = job->feeds[sot_job_turn(job, SOT_SOURCE)].used;
    job->stale = job->unsaved = true;
    return sot_job_update_correlation(job);
}

/* The batch fell to ranks whose streams have ended. */
static void pass_shares_on(sot_job *job)
{
    job->feeds[SOT_SOURCE].count = job->feeds[SOT_TARGET].count = 0;
    job->steps++;
}

/* The solver may know a side only if it is the same on every rank, and drawn as it is. */
static sot_status disclose_sides(sot_job *job)
{
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        const sot_measure *measure = job->feeds[sot_job_turn(job, side)].measure;
        const double print = measure ? (double)(sot_measure_fingerprint(measure) >> 12) : 0;
        double extremes[] = {print, -print};
        SOT_TRY(sot_team_combine(job->options.team, SOT_COMBINE_MAX, extremes, 2));
        if (extremes[0] != -extremes[1] && side == SOT_SOURCE)
            job->problem.measures = NULL;
        if (extremes[0] != -extremes[1])
            job->problem.populations[side].far = (sot_far_rows){0};
        else if (measure && side == SOT_SOURCE && !(job->options.jitter > 0))
            job->problem.gaussians = sot_measure_gaussians(measure);
    }
    job->has_disclosed_sides = true;
    return SOT_OK;
}

sot_status sot_job_try_step(sot_job *job, sot_step_outcome *outcome)
{
    if (!job->has_disclosed_sides)
        SOT_TRY(disclose_sides(job));
    const sot_batch_request request =
        job->ops->request ? job->ops->request(job->solver) : (sot_batch_request){0};
    portion parts[2] = {0};
    sot_deadline_begin_step(job);
    unsigned flags = ANY_FLOWING | (sot_deadline_expects_long_step(job, &request) ? ANY_LONG : 0);
    sot_status status = SOT_OK;
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        parts[side].wanted = request.counts[sot_job_turn(job, side)];
        parts[side].held_back = request.held_back;
        if (parts[side].wanted > 0 && status == SOT_OK)
            status = fill(job, side, &parts[side], &flags);
    }
    *outcome = SOT_WAITING;
    SOT_TRY(sot_team_agree(&job->team, status, &flags));
    if (flags & ANY_WAITING)
        return SOT_OK;

    /* A team goes on until the streams of all its processes have ended. */
    *outcome = (flags & ANY_SHORT) && !(flags & ANY_FLOWING) ? SOT_EXHAUSTED : SOT_STEPPED;
    if (flags & ANY_SHORT)
        SOT_TRY(count_short_batch(job, parts));
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        if (parts[side].wanted > 0 && parts[side].total == 0) {
            if (*outcome == SOT_STEPPED)
                pass_shares_on(job);
            return SOT_OK;
        }
    return step_on(job, parts, &request, flags & ANY_LONG, outcome);
}
