/* Turns two measures into what a solver holds and what it is fed. */
#include "lib/geometry/cost/cost.h"
#include "samplers/hold_back.h"
#include "samplers/survey.h"
#include "streams/barycenter.h"
#include "streams/job.h"

#include <inttypes.h>
#include <string.h>

static bool is_shard(const sot_cloud *cloud)
{
    return cloud->count < cloud->total;
}

sot_status sot_job_rows_held(const sot_job *job, size_t total, const sot_measure *given,
                             sot_share *rows)
{
    const size_t ranks = job->options.shard ? (size_t)job->team.ranks : 1;
    const size_t rank = job->options.shard ? (size_t)job->team.rank : 0;
    const sot_cloud cloud = given ? sot_measure_cloud(given) : (sot_cloud){0};
    if (total < ranks)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "⟦shard⟧ cannot spread %zu atoms over %zu ranks", total,
                        ranks);
    if (is_shard(&cloud) && (ranks == 1 || job->options.atoms > 0))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a measure was loaded as a shard, but is needed whole");
    if (is_shard(&cloud) && cloud.total == total)
        *rows = (sot_share){cloud.first, cloud.count};
    else
        *rows =
            (sot_share){total * rank / ranks, total * (rank + 1) / ranks - total * rank / ranks};
    return SOT_OK;
}

static bool has_equal_weights(const sot_cloud *cloud)
{
    for (size_t i = 1; i < cloud->count; i++)
        if (cloud->weights[i] != cloud->weights[0])
            return false;
    return true;
}

/* Without replacement and in their order, by selection sampling (Knuth's Algorithm S). */
static void select_atoms(const sot_job *job, const sot_cloud *from, sot_share rows, double *atoms)
{
    const size_t dim = job->problem.dim;
    sot_rng rng = sot_rng_for_block(job->options.seed, SOT_PURPOSE_ATOMS, 0, 0);
    for (size_t i = 0, chosen = 0; chosen < rows.first + rows.count; i++) {
        if (sot_rng_below(&rng, from->count - i) >= job->options.atoms - chosen)
            continue;
        if (chosen >= rows.first)
            memcpy(atoms + (chosen - rows.first) * dim, from->points + i * dim,
                   dim * sizeof *atoms);
        chosen++;
    }
}

static sot_status sample_atoms(const sot_job *job, sot_measure *from, sot_share rows, double *atoms)
{
    const sot_draw draw = {.seed = job->options.seed,
                           .purpose = SOT_PURPOSE_ATOMS,
                           .first = rows.first,
                           .count = rows.count,
                           .threads = job->problem.threads};
    sot_drawn drawn = {0};
    SOT_TRY(sot_measure_draw(from, &draw, atoms, &drawn));
    if (drawn.count < rows.count)
        return SOT_FAIL(SOT_ERROR_INPUT, "the target ended after %zu of ⟦atoms⟧ %" PRIu64,
                        drawn.count, job->options.atoms);
    return SOT_OK;
}

static sot_status draw_atoms(sot_job *job, sot_measure *from, sot_cloud *cloud)
{
    const size_t total = job->options.atoms;
    const size_t dim = job->problem.dim;
    sot_share rows;
    SOT_TRY(sot_job_rows_held(job, total, from, &rows));
    /* A draw starts with a block, so a shard may draw a few atoms that are not its own. */
    const size_t spare = rows.first % SOT_BLOCK_POINTS;
    const sot_share drawn = {rows.first - spare, rows.count + spare};
    double *atoms = SOT_NEW(&job->pool, double, sot_product(drawn.count, dim));
    double *weights = SOT_NEW(&job->pool, double, rows.count);
    SOT_TRY(sot_pool_status(&job->pool));
    for (size_t j = 0; j < rows.count; j++)
        weights[j] = 1 / (double)total;
    *cloud = (sot_cloud){rows.count, atoms + spare * dim, weights, 1, rows.first, total};

    const sot_cloud points = sot_measure_cloud(from);
    if (points.count >= total && has_equal_weights(&points)) {
        select_atoms(job, &points, drawn, atoms);
        job->atoms_check.atoms.share = (double)total / (double)points.count;
        return SOT_OK;
    }
    if (job->options.shard || job->team.rank == 0)
        SOT_TRY(sample_atoms(job, from, drawn, atoms));
    if (job->options.shard)
        return SOT_OK;
    return sot_team_broadcast(&job->team, 0, atoms, total * dim * sizeof *atoms);
}

static sot_status hold(sot_job *job, sot_side side, sot_measure *measure)
{
    sot_cloud *cloud = &job->clouds[side];
    *cloud = sot_measure_cloud(measure);
    job->owners[side] = sot_measure_retain(measure);
    if (sot_job_samples(job, side))
        return SOT_OK;
    SOT_TRY(sot_team_check_same(
        &job->team, job->options.shard ? cloud->total : sot_measure_fingerprint(measure), "atoms"));
    sot_share rows;
    SOT_TRY(sot_job_rows_held(job, cloud->total, measure, &rows));
    cloud->points += (rows.first - cloud->first) * job->problem.dim;
    cloud->weights += rows.first - cloud->first;
    cloud->first = rows.first;
    cloud->count = rows.count;
    return SOT_OK;
}

static void note_provenance(sot_job *job, sot_side side, const sot_measure *measure)
{
    job->provenance[side] = (sot_provenance){sot_job_keep_text(job, sot_measure_name(measure)),
                                             sot_job_keep_text(job, sot_measure_origin(measure)),
                                             sot_measure_fingerprint(measure)};
}

sot_status sot_job_take_problem(sot_job *job, sot_measure *const measures[2], const double *costs)
{
    job->problem.dim = sot_measure_dim(measures[SOT_TARGET]);
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        sot_measure *measure = measures[side];
        job->feeds[side].dim = sot_job_sample_dim(job, side);
        note_provenance(job, side, measure);
        SOT_TRY(sot_job_keep_column_names(job, side, measure));
        if (side == SOT_TARGET && job->options.atoms > 0 && !job->ops->points)
            SOT_TRY(draw_atoms(job, measure, &job->clouds[side]));
        else if (costs || !sot_job_samples(job, side))
            SOT_TRY(hold(job, side, measure));
        else
            job->clouds[side].mass = sot_measure_mass(measure);
    }
    if (costs) {
        const sot_cloud rows = sot_measure_cloud(measures[SOT_SOURCE]);
        const sot_cloud columns = sot_measure_cloud(measures[SOT_TARGET]);
        const bool relaxes[] = {sot_job_relaxes(job, SOT_SOURCE), sot_job_relaxes(job, SOT_TARGET)};
        SOT_TRY(sot_check_matrix(relaxes, costs, &rows, &columns));
        job->problem.cost.matrix =
            sot_pool_copy(&job->pool, costs, sot_product(rows.count, columns.count), sizeof *costs);
    }
    SOT_TRY(sot_pool_status(&job->pool));
    return sot_job_prepare_atoms_check(job);
}

static sot_status reserve_batches(sot_job *job, sot_side side)
{
    const size_t largest = job->ops->largest_request(job->solver);
    if (job->team.ranks > 1) {
        job->gathered[side] =
            SOT_NEW(&job->pool, double, sot_product(largest, job->feeds[side].dim));
        job->counts_by_rank = SOT_NEW(&job->pool, double, (size_t)job->team.ranks);
    }
    SOT_TRY(sot_pool_status(&job->pool));
    return sot_feed_reserve(&job->feeds[side], sot_share_of(largest, 0, job->team.ranks).count);
}

/* The ranks of a team may each sample a file of their own. */
static sot_status adopt_feed(sot_job *job, sot_side side)
{
    sot_problem *problem = &job->problem;
    const sot_cloud rows = sot_measure_cloud(job->feeds[side].measure);
    sot_population *population = &problem->populations[sot_job_turn(job, side)];
    const double jitter = sot_job_turn(job, side) == SOT_SOURCE ? job->options.jitter : 0;
    population->is_file = sot_measure_count(job->feeds[side].measure) > 0;
    population->rows = job->team.ranks == 1 ? rows : (sot_cloud){0};
    if (!sot_cost_is_supplied(&problem->cost) && problem->tuning.far_rows != 0)
        SOT_TRY(sot_measure_far_rows(job->feeds[side].measure, sot_real_or(jitter, 0), &job->pool,
                                     &population->far));
    if (problem->shares)
        SOT_TRY(sot_survey_barycenter(job->feeds[side].measure, &job->pool, problem));
    if (job->ops->holds_rows_back)
        SOT_TRY(sot_hold_rows_back(&rows, problem->dim, job->options.seed + side,
                                   job->feeds[side].parts, &population->held_back));
    if (sot_job_turn(job, side) == SOT_SOURCE)
        SOT_TRY(sot_job_prepare_bracket(job));
    return reserve_batches(job, side);
}

sot_status sot_job_attach_feed(sot_job *job, sot_side side, sot_measure *measure)
{
    sot_feed *feed = &job->feeds[side];
    /* A matrix is sampled by the weights as they are saved, so that a resume draws the same. */
    if (job->options.cost == SOT_COST_MATRIX) {
        SOT_TRY(
            sot_index_measure(job->clouds[side].count, job->clouds[side].weights, &feed->measure));
        return adopt_feed(job, side);
    }
    const sot_cloud cloud = sot_measure_cloud(measure);
    if (is_shard(&cloud))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the %s is sampled, so it cannot be a shard",
                        sot_side_name(side));
    feed->pushed = sot_measure_is_pushed(measure);
    if (feed->pushed && job->team.ranks > 1)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "a team takes samples from callbacks, not by pushing");
    feed->measure = sot_measure_retain(measure);
    /* A file may have moved since the job was saved. */
    note_provenance(job, side, measure);
    return adopt_feed(job, side);
}
