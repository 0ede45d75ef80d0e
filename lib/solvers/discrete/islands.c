#include "lib/solvers/discrete/islands.h"

#include "lib/core/disjoint_sets.h"
#include "lib/core/halt.h"

#include <string.h>

enum {
    WIDENING = 64, /* more finds the far shore sooner, and leaves more to bisect */
    MOST_BISECTIONS = 60
};

/* Less than this is the rounding of the weights. */
static const double least_imbalance = 16 * DBL_EPSILON;

/* An island is left with this share of its lack. Less would take the search nearer its noise. */
static const double arrived = 1.0 / 16;

/* Nodes are the places, followed by the lines. */
struct sot_islands {
    const sot_pairs *pairs;
    sot_sweeper *sweeper;
    size_t nodes, *parents;
    double *lack; /* by place; once the islands are found, by root */
    double *trial_lack;
    double least_rising, enough; /* islands that lack more than the first rise, to the second */
    double narrow;
    double *heaviest; /* by place: its heaviest entry, which is on the line `feeders` */
    size_t *feeders;
    sot_iterate trial;
};

sot_islands *sot_islands_create(const sot_pairs *pairs, sot_sweeper *sweeper, sot_pool *pool)
{
    const size_t nodes = pairs->sides[SOT_SOURCE].count + pairs->sides[SOT_TARGET].count;
    const sot_islands made = {.pairs = pairs,
                              .sweeper = sweeper,
                              .nodes = nodes,
                              .parents = SOT_NEW(pool, size_t, nodes),
                              .lack = SOT_NEW(pool, double, nodes),
                              .trial_lack = SOT_NEW(pool, double, nodes),
                              .heaviest = SOT_NEW(pool, double, nodes),
                              .feeders = SOT_NEW(pool, size_t, nodes),
                              .trial = sot_iterate_create(pairs, pool)};
    return sot_pool_copy(pool, &made, 1, sizeof made);
}

static void join(const sot_islands *self, size_t node, size_t other)
{
    const size_t root = sot_root_of(self->parents, other);
    self->parents[sot_root_of(self->parents, node)] = root;
}

/* An entry joins its ends if the error could not empty it, or is among the heaviest of a line that
 * the error could not. Every point also joins its heaviest entry, so light ones follow an island
 * but do not link two. */
static void join_line(const sot_islands *self, size_t node, const sot_line *line, double aim,
                      double error)
{
    const double sum = line->kernels->sum(line->mass, line->count);
    if (!(sum > 0)) {
        self->lack[node] = -aim;
        return;
    }
    const size_t largest = line->kernels->place_of_largest(line->mass, line->count);
    const double firm = aim > error ? fmin(error, line->mass[largest] / 4) : INFINITY;
    const double scale = aim / sum;
    for (size_t k = 0; k < line->count; k++) {
        const size_t place = line->places[k];
        self->lack[place] -= scale * line->mass[k];
        if (line->mass[k] > firm || k == largest)
            join(self, node, place);
        if (line->mass[k] > self->heaviest[place]) {
            self->heaviest[place] = line->mass[k];
            self->feeders[place] = node;
        }
    }
}

double sot_islands_find(sot_islands *islands, const sot_sweep *sweep, const sot_iterate *at,
                        double error)
{
    const sot_lines *lines = &islands->pairs->sides[sweep->side];
    const size_t places = lines->other->count;
    for (size_t node = 0; node < islands->nodes; node++) {
        islands->parents[node] = islands->feeders[node] = node;
        islands->lack[node] = node < places ? at->aim[sot_opposite(sweep->side)][node] : 0;
        islands->heaviest[node] = 0;
    }
    sot_sweeper_face(islands->sweeper, sweep->side, at->potential[sot_opposite(sweep->side)]);
    for (size_t index = 0; index < lines->count && !sot_is_halted_at(index, places); index++) {
        const sot_line line =
            sot_sweeper_line(islands->sweeper, sweep->side, index,
                             at->potential[sweep->side][index], sweep->epsilon, false);
        join_line(islands, places + index, &line, at->aim[sweep->side][index], error);
    }
    for (size_t place = 0; place < places; place++)
        join(islands, place, islands->feeders[place]);
    for (size_t node = 0; node < islands->nodes; node++) {
        const double lack = islands->lack[node];
        islands->lack[node] = 0;
        islands->lack[sot_root_of(islands->parents, node)] += lack;
    }
    double stranded = 0;
    for (size_t node = 0; node < islands->nodes; node++) {
        if (fabs(islands->lack[node]) < least_imbalance * sqrt((double)islands->nodes))
            islands->lack[node] = 0;
        stranded += fmax(islands->lack[node], 0);
    }
    return stranded;
}

static bool rises(const sot_islands *self, size_t node)
{
    return self->lack[sot_root_of(self->parents, node)] > self->least_rising;
}

static void raise_islands(const sot_islands *self, sot_side side, double height, sot_iterate *at)
{
    const size_t places = self->pairs->sides[side].other->count;
    for (size_t node = 0; node < self->nodes; node++)
        if (rises(self, node) && node < places)
            at->potential[sot_opposite(side)][node] += height;
        else if (rises(self, node))
            at->potential[side][node - places] -= height;
}

/* Measures what each island would lack if the rising ones were at this height. */
static sot_status try_height(sot_islands *self, sot_sweep sweep, const sot_iterate *from,
                             double height)
{
    const sot_lines *places = self->pairs->sides[sweep.side].other;
    /* Dense sweeps round each column on its own, which would hide a small sum. */
    sweep.transforms = sweep.listed = true;
    sweep.precision = SOT_PRECISION_DOUBLE;
    sot_iterate_copy(&self->trial, from, self->pairs);
    raise_islands(self, sweep.side, height, &self->trial);
    SOT_TRY(sot_sweeper_run(self->sweeper, &sweep, &self->trial));
    memset(self->trial_lack, 0, self->nodes * sizeof *self->trial_lack);
    for (size_t place = 0; place < places->count; place++)
        self->trial_lack[sot_root_of(self->parents, place)] +=
            self->trial.aim[sot_opposite(sweep.side)][place] -
            self->trial.mass[sot_opposite(sweep.side)][place];
    return SOT_OK;
}

sot_status sot_islands_sift(sot_islands *islands, const sot_sweep *sweep, const sot_iterate *at,
                            double narrow, double *stranded)
{
    islands->least_rising = 0;
    islands->narrow = narrow;
    SOT_TRY(try_height(islands, *sweep, at, narrow));
    double lacking = 0;
    double spare = 0;
    double most = 0;
    double least = 0;
    for (size_t node = 0; node < islands->nodes; node++) {
        double *lack = &islands->lack[node];
        if (*lack != 0 && islands->trial_lack[node] / *lack < arrived)
            *lack = 0;
        lacking += fmax(*lack, 0);
        spare += fmax(-*lack, 0);
        most = fmax(most, *lack);
        least = fmin(least, *lack);
    }
    *stranded = fmax(lacking, spare);
    /* An island that lacks little would stop the others at its own, nearer shore. If those that
     * lack can only draw on neighbours with nothing to spare, all but the overfull islands rise. */
    islands->least_rising = (spare > 2 * lacking ? least : most) / 4;
    islands->enough = arrived * fabs(islands->least_rising);
    return SOT_OK;
}

/* The slope of the semi-dual along the rise, which is what the rising islands lack. */
static double sum_rising(const sot_islands *self)
{
    double sum = 0;
    for (size_t node = 0; node < self->nodes; node++)
        sum += rises(self, node) ? self->trial_lack[node] : 0;
    return sum;
}

sot_status sot_islands_bridge(sot_islands *islands, const sot_sweep *sweep, sot_iterate *at,
                              bool *moved)
{
    const sot_pairs *pairs = islands->pairs;
    /* Beyond this, only forbidden pairs can be in the way. */
    const double widest = fmin(4 * (pairs->largest_cost - pairs->least_cost), 1e300);
    double low = 0;
    double high = INFINITY;
    double height = WIDENING * islands->narrow;
    for (int bisections = 0;
         bisections < MOST_BISECTIONS && low < widest && high - low > islands->narrow / 8;) {
        SOT_TRY(try_height(islands, *sweep, at, height));
        *(sum_rising(islands) > islands->enough ? &low : &high) = height;
        bisections += high < INFINITY;
        height = high < INFINITY ? (low + high) / 2 : WIDENING * low;
    }
    *moved = low > 0;
    raise_islands(islands, sweep->side, low, at);
    return SOT_OK;
}
