#include "lib/solvers/continuous/reservoir.h"

#include "lib/core/random.h"
#include "lib/core/team.h"

#include <string.h>

/* More points make maps less noisy, but slower, and checkpoints larger. A side gets MOST_NUMBERS,
 * within these bounds on its points. */
enum { MOST_NUMBERS = 1 << 20, MOST_POINTS = 1 << 16, FEWEST_POINTS = 1 << 11 };

void sot_reservoir_init(sot_reservoir *self, sot_pool *pool, const sot_problem *problem,
                        size_t largest_batch)
{
    const size_t dim = problem->dim;
    const sot_team *team = problem->options->team;
    *self = (sot_reservoir){
        .dim = dim,
        .capacity = sot_min_size(sot_max_size(MOST_NUMBERS / dim, FEWEST_POINTS), MOST_POINTS),
        .seed = sot_mix_bits(problem->options->seed)};
    for (int side = 0; side < 2; side++)
        self->points[side] = SOT_NEW(pool, double, sot_product(self->capacity, dim));
    if (team && team->ranks > 1)
        self->exchange = SOT_NEW(
            pool, double, sot_max_size(sot_product(largest_batch, 2 * dim), (size_t)team->ranks));
}

/* Where sample `number` goes; beyond the capacity, nowhere. Every process can tell. */
static uint64_t slot_of(const sot_reservoir *self, uint64_t number)
{
    if (number < self->capacity)
        return number;
    const double uniform = (double)(sot_mix_bits(self->seed + number) >> 11) * 0x1p-53;
    return (uint64_t)(uniform * (double)(number + 1));
}

static void keep(sot_reservoir *self, uint64_t slot, const double *source, const double *target)
{
    memcpy(self->points[SOT_SOURCE] + slot * self->dim, source, self->dim * sizeof(double));
    memcpy(self->points[SOT_TARGET] + slot * self->dim, target, self->dim * sizeof(double));
}

/* Numbers the samples in the order of the ranks. */
static sot_status count_shares(sot_reservoir *self, const sot_team *team, size_t own, size_t *first,
                               size_t *total)
{
    double *counts = memset(self->exchange, 0, (size_t)team->ranks * sizeof(double));
    counts[team->rank] = (double)own;
    SOT_TRY(sot_team_combine(team, SOT_COMBINE_SUM, counts, (size_t)team->ranks));
    for (int rank = 0; rank < team->ranks; rank++) {
        *first += rank < team->rank ? (size_t)counts[rank] : 0;
        *total += (size_t)counts[rank];
    }
    return SOT_OK;
}

/* Only the samples that are kept travel: each is summed with the others' zeros. */
static sot_status offer_shares(sot_reservoir *self, const sot_batch *batch, const sot_team *team,
                               size_t *total)
{
    const size_t dim = self->dim;
    const size_t own = sot_batch_pairs(batch);
    size_t first = 0;
    SOT_TRY(count_shares(self, team, own, &first, total));
    double *end = self->exchange;
    for (size_t i = 0; i < *total; i++) {
        if (slot_of(self, self->seen + i) >= self->capacity)
            continue;
        for (int side = 0; side < 2; side++, end += dim)
            if (i >= first && i < first + own)
                memcpy(end, batch->points[side] + (i - first) * dim, dim * sizeof(double));
            else
                memset(end, 0, dim * sizeof(double));
    }
    if (end == self->exchange)
        return SOT_OK;
    SOT_TRY(
        sot_team_combine(team, SOT_COMBINE_SUM, self->exchange, (size_t)(end - self->exchange)));
    const double *next = self->exchange;
    for (size_t i = 0; i < *total; i++) {
        const uint64_t slot = slot_of(self, self->seen + i);
        if (slot < self->capacity) {
            keep(self, slot, next, next + dim);
            next += 2 * dim;
        }
    }
    return SOT_OK;
}

sot_status sot_reservoir_offer(sot_reservoir *self, const sot_batch *batch, const sot_team *team)
{
    size_t total = 0;
    if (team && team->ranks > 1)
        SOT_TRY(offer_shares(self, batch, team, &total));
    else
        for (; total < sot_batch_pairs(batch); total++) {
            const uint64_t slot = slot_of(self, self->seen + total);
            if (slot < self->capacity)
                keep(self, slot, batch->points[SOT_SOURCE] + total * self->dim,
                     batch->points[SOT_TARGET] + total * self->dim);
        }
    self->seen += total;
    self->numbers[SOT_SOURCE] = self->numbers[SOT_TARGET] =
        sot_min_size(self->seen, self->capacity) * self->dim;
    return SOT_OK;
}

void sot_reservoir_describe(sot_reservoir *self, const sot_state_visitor *visitor)
{
    sot_state_count(visitor, "seen", &self->seen);
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        sot_state_some(visitor, sot_side_name(side), self->points[side], self->capacity * self->dim,
                       &self->numbers[side], false);
}

sot_status sot_reservoir_restored(const sot_reservoir *self)
{
    const size_t expected = sot_min_size(self->seen, self->capacity) * self->dim;
    if (self->numbers[SOT_SOURCE] != expected || self->numbers[SOT_TARGET] != expected)
        return SOT_FAIL(SOT_ERROR_DAMAGED, "the stored samples do not match their count");
    return SOT_OK;
}
