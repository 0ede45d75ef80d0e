#include "lib/solvers/discrete/islands.h"

#include "lib/core/disjoint_sets.h"
#include "lib/core/halt.h"

#include <string.h>

enum {
    WIDENING = 64, /* more brackets the gap sooner, and leaves more to bisect */
    MOST_BISECTIONS = 60
};

/* Less than this is the rounding of the weights. */
static const double least_imbalance = 16 * DBL_EPSILON;

/* An island is left with this share of its lack. Less would take the search nearer its noise. */
static const double arrived = 1.0 / 16;

/* Nodes are the columns, followed by the rows. */
struct sot_islands {
    const sot_pairs *pairs;
    sot_sweeper *sweeper;
    size_t nodes, *parents;
    double *lack; /* by column; once the islands are found, by root */
    double *trial_lack;
    double least_rising, enough; /* islands that lack more than the first rise, to the second */
    double narrow;
    double *heaviest; /* by column: its heaviest entry, which is on the row `feeders` */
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

/* An entry joins its ends if the error could not empty it, or is among the heaviest of a row that
 * the error could not. Every point also joins its heaviest entry, so light ones follow an island
 * but do not link two. */
static void join_row(const sot_islands *self, size_t node, const sot_row *row, double required,
                     double error)
{
    const double sum = row->kernels->sum(row->mass, row->count);
    if (!(sum > 0)) {
        self->lack[node] = -required;
        return;
    }
    const size_t largest = row->kernels->argmax(row->mass, row->count);
    const double firm = required > error ? fmin(error, row->mass[largest] / 4) : INFINITY;
    const double scale = required / sum;
    for (size_t k = 0; k < row->count; k++) {
        const size_t column = row->indices[k];
        self->lack[column] -= scale * row->mass[k];
        if (row->mass[k] > firm || k == largest)
            join(self, node, column);
        if (row->mass[k] > self->heaviest[column]) {
            self->heaviest[column] = row->mass[k];
            self->feeders[column] = node;
        }
    }
}

double sot_islands_find(sot_islands *islands, const sot_sweep *sweep, const sot_iterate *at,
                        double error)
{
    const sot_support *rows = &islands->pairs->sides[sweep->side];
    const size_t columns = rows->other->count;
    for (size_t node = 0; node < islands->nodes; node++) {
        islands->parents[node] = islands->feeders[node] = node;
        islands->lack[node] = node < columns ? at->required[sot_opposite(sweep->side)][node] : 0;
        islands->heaviest[node] = 0;
    }
    sot_sweeper_set_potential(islands->sweeper, sweep->side,
                              at->potential[sot_opposite(sweep->side)]);
    for (size_t index = 0; index < rows->count && !sot_is_halted_at(index, columns); index++) {
        const sot_row row =
            sot_sweeper_row(islands->sweeper, sweep->side, index, at->potential[sweep->side][index],
                            sweep->epsilon, false);
        join_row(islands, columns + index, &row, at->required[sweep->side][index], error);
    }
    for (size_t column = 0; column < columns; column++)
        join(islands, column, islands->feeders[column]);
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
    const size_t columns = self->pairs->sides[side].other->count;
    for (size_t node = 0; node < self->nodes; node++)
        if (rises(self, node) && node < columns)
            at->potential[sot_opposite(side)][node] += height;
        else if (rises(self, node))
            at->potential[side][node - columns] -= height;
}

/* Measures what each island would lack if the rising ones were at this height. */
static sot_status try_height(sot_islands *self, sot_sweep sweep, const sot_iterate *from,
                             double height)
{
    const sot_support *columns = self->pairs->sides[sweep.side].other;
    /* Dense sweeps round each column on its own, which would hide a small sum. */
    sweep.transforms = sweep.listed = true;
    sweep.precision = SOT_PRECISION_DOUBLE;
    sot_iterate_copy(&self->trial, from, self->pairs);
    raise_islands(self, sweep.side, height, &self->trial);
    SOT_TRY(sot_sweeper_run(self->sweeper, &sweep, &self->trial));
    memset(self->trial_lack, 0, self->nodes * sizeof *self->trial_lack);
    for (size_t column = 0; column < columns->count; column++)
        self->trial_lack[sot_root_of(self->parents, column)] +=
            self->trial.required[sot_opposite(sweep.side)][column] -
            self->trial.mass[sot_opposite(sweep.side)][column];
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
    /* An island that lacks little would stop the others after its own, narrower gap. If those that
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
