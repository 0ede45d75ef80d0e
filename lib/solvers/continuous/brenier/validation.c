#include "lib/solvers/continuous/brenier/validation.h"

#include "lib/core/halt.h"
#include "lib/solvers/continuous/brenier/sliced.h"

#include <string.h>

/* One tile in so many is probed with the reference. Those terms are never negative, and need few.
 */
enum { PROBE_SPACING = 4 };

struct sot_pair_terms {
    double potentials[2];
    double gain, terms;
    double probed, drift, lag;
};

void sot_validation_init(sot_validation *self, sot_pool *pool, const sot_workspaces *spaces,
                         size_t capacity)
{
    const size_t dim = spaces->model->dim;
    *self = (sot_validation){spaces, SOT_NEW(pool, struct sot_pair_terms, capacity),
                             SOT_NEW(pool, double, sot_product(capacity, dim)),
                             SOT_NEW(pool, double, dim + 2 * capacity)};
}

typedef struct validation_job {
    sot_validation *self;
    const sot_rivals *rivals;
    const sot_batch *batch;
} validation_job;

/* Leaves the candidate's images. */
static void push_tile(const sot_rivals *rivals, sot_workspace *space, bool probes,
                      struct sot_pair_terms *pairs, double *images)
{
    const size_t dim = space->model->dim;
    const sot_ground_cost squared = {.kind = SOT_COST_SQEUCLIDEAN};
    double earlier[SOT_TILE];
    double now[SOT_TILE];
    sot_workspace_push(space, rivals->result, earlier);
    sot_workspace_push(space, rivals->candidate, now);
    sot_workspace_unload(space, SOT_SOURCE, images);
    for (size_t p = 0; p < space->count; p++)
        pairs[p] = (struct sot_pair_terms){.potentials = {now[p]},
                                           .gain = now[p] - earlier[p],
                                           .terms = space->terms[SOT_SOURCE][p],
                                           .probed = probes};
    if (!probes)
        return;
    sot_workspace_push(space, rivals->reference, earlier);
    sot_workspace_unload(space, SOT_SOURCE, space->scratch);
    for (size_t p = 0; p < space->count; p++)
        pairs[p].drift =
            sot_cost_between(&squared, images + p * dim, space->scratch + p * dim, dim);
}

/* Spoils the source's points. */
static void pull_tile(const sot_rivals *rivals, sot_workspace *space, bool probes,
                      struct sot_pair_terms *pairs)
{
    double earlier[SOT_TILE];
    double now[SOT_TILE];
    sot_workspace_pull(space, rivals->candidate, false, now);
    memcpy(space->points[SOT_SOURCE], space->images[SOT_TARGET],
           space->model->dim * SOT_TILE * sizeof(float));
    sot_workspace_pull(space, rivals->result, true, earlier);
    for (size_t p = 0; p < space->count; p++) {
        pairs[p].potentials[SOT_TARGET] = now[p];
        pairs[p].gain += now[p] - earlier[p];
        pairs[p].terms += space->terms[SOT_TARGET][p];
    }
    if (!probes)
        return;
    /* On the candidate's own plan, its u + v is the cost, and the reference's falls short of that.
     */
    sot_workspace_pull(space, rivals->reference, true, earlier);
    for (size_t p = 0; p < space->count; p++)
        pairs[p].lag = now[p] - earlier[p];
    sot_workspace_push(space, rivals->candidate, now);
    sot_workspace_push(space, rivals->reference, earlier);
    for (size_t p = 0; p < space->count; p++)
        pairs[p].lag += now[p] - earlier[p];
}

static void validate_tile(void *data, sot_workspace *space, size_t tile)
{
    if (sot_is_halted())
        return;
    const validation_job *job = data;
    const size_t first = tile * SOT_TILE;
    const bool probes = tile % PROBE_SPACING == 0;
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        sot_workspace_load(space, side, job->batch->points[side], first,
                           sot_batch_pairs(job->batch));
    push_tile(job->rivals, space, probes, job->self->pairs + first,
              job->self->images + first * space->model->dim);
    pull_tile(job->rivals, space, probes, job->self->pairs + first);
}

static struct sot_validation_part add_up(const struct sot_pair_terms *pairs, size_t count)
{
    struct sot_validation_part part = {.count = (double)count};
    double sums[2] = {0};
    for (const struct sot_pair_terms *pair = pairs; pair < pairs + count; pair++) {
        for (int side = 0; side < 2; side++)
            sums[side] += pair->potentials[side];
        part.gain += pair->gain;
        part.terms += pair->terms;
        part.probed += pair->probed;
        part.drift += pair->drift;
        part.lag += pair->lag;
    }
    part.value = sums[SOT_SOURCE] + sums[SOT_TARGET];
    part.target_potential = sums[SOT_TARGET];
    return part;
}

/* In units of the whitening's, in which their squares cannot overflow. */
static double scatter_of(const struct sot_pair_terms *pairs, size_t count, sot_side side,
                         double unit)
{
    double mean = 0;
    double scatter = 0;
    for (size_t i = 0; i < count; i++)
        mean += pairs[i].potentials[side] / (double)count;
    for (size_t i = 0; i < count; i++) {
        const double apart = (pairs[i].potentials[side] - mean) / unit;
        scatter += apart * apart;
    }
    return scatter;
}

sot_status sot_validate(sot_validation *self, const sot_rivals *rivals, const sot_batch *batch,
                        sot_rng *rng, sot_validation_sums *sums)
{
    const size_t count = sot_batch_pairs(batch);
    sot_workspaces_run(self->spaces, sot_ceil_div(count, SOT_TILE), validate_tile,
                       &(validation_job){self, rivals, batch});
    SOT_TRY(sot_halt_status());
    for (size_t number = 0, first = 0; number < SOT_BATCH_PARTS; number++) {
        const size_t end = sot_ceil_div(count * (number + 1), SOT_BATCH_PARTS);
        sums->parts[number] = add_up(self->pairs + first, end - first);
        for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
            sums->parts[number].scatters[side] =
                scatter_of(self->pairs + first, end - first, side, self->spaces->whitening->unit);
        first = end;
    }
    const double *const sides[] = {self->images, batch->points[SOT_TARGET]};
    sums->sliced = (double)count *
                   sot_sliced_distance(sides, count, self->spaces->model->dim, rng, self->scratch);
    return SOT_OK;
}
