/* Sums a planned series. In the clouds' own unit coordinates, the exponent of a pair is
 * bias(y) + gain x . y, plus a term of the row alone. */
#include "lib/geometry/series/series.h"

#include "lib/core/halt.h"
#include "lib/geometry/cost/cost.h"

#include <assert.h>
#include <math.h>
#include <string.h>

enum {
    /* A task takes a row cluster for each lane. They share the monomials of the columns. */
    BLOCK = SOT_DENSE_LANES,
    /* Column clusters at a time, and points at a time. More reuse the monomials more often, until
       they leave the cache. */
    CHUNK = 96,
    PIECE = 64,
    LIFTED = SOT_BOX_DIM + 1
};

/* The sums over a cluster: of the pairs' masses and, if asked for, of those times their exponents.
 */
enum { MASSES, EXPONENTS, KINDS };

typedef struct workspace {
    double centres[LIFTED][BLOCK]; /* 1, and gain X */
    double monomials[SOT_MOST_TERMS * PIECE];
    double products[KINDS][SOT_MOST_TERMS][BLOCK];
    double moments[KINDS][BLOCK * CHUNK * SOT_MOST_TERMS];
    double levels[BLOCK][CHUNK][LIFTED]; /* a cluster's largest exponent at X, and its gradient */
    double exponents[CHUNK * PIECE], powers[CHUNK * PIECE], sums[KINDS][CHUNK * PIECE];
} workspace;

typedef struct summing {
    const sot_series *series;
    const sot_clustered_cloud *rows, *columns;
    const struct sot_dense_kernels *dense;
    const struct sot_series_kernels *kernels;
    size_t dim, terms, kinds;
    double gain;
    double *lifted;                  /* of each column: its bias with its log weight, and y */
    double *largest, *totals[KINDS]; /* of each row: the latter are over exp(largest) */
    workspace *spaces;
} summing;

/* Of some points of a cluster, about its middle. Returns the width of the table. */
static size_t tabulate(const summing *work, const sot_clustered_cloud *cloud, size_t cluster,
                       size_t first, size_t count, double *table)
{
    const size_t width = sot_round_up(count, SOT_DENSE_LANES);
    const size_t dim = work->dim;
    const double scale = sqrt(work->gain);
    memset(table, 0, (1 + dim) * width * sizeof *table);
    for (size_t i = 0; i < count; i++) {
        table[i] = 1;
        for (size_t k = 0; k < dim; k++)
            table[(1 + k) * width + i] = scale * (cloud->tree.points[(first + i) * dim + k] -
                                                  cloud->middles[cluster * dim + k]);
    }
    work->kernels->monomials(work->series->recipes, 1 + dim, work->terms, width, table);
    return width;
}

static void add_columns(const summing *work, workspace *space, size_t cluster, size_t first,
                        size_t count, double largest[BLOCK])
{
    const bool adds = first > work->columns->tree.nodes[cluster].first;
    double before[BLOCK];
    memcpy(before, largest, sizeof before);
    sot_dense_multiply(work->dense, count, 1 + work->dim,
                       (sot_dense_factor){work->lifted + first * LIFTED, LIFTED, 1},
                       space->centres[0], BLOCK, space->exponents, false);
    work->kernels->soften(space->exponents, count, BLOCK, largest, space->powers);
    for (size_t b = 0; adds && b < BLOCK; b++) {
        const double kept = largest[b] > before[b] ? exp(before[b] - largest[b]) : 1;
        for (size_t kind = 0; kept < 1 && kind < work->kinds; kind++)
            for (size_t term = 0; term < work->terms; term++)
                space->products[kind][term][b] *= kept;
    }
    const size_t width = tabulate(work, work->columns, cluster, first, count, space->monomials);
    for (size_t kind = 0; kind < work->kinds; kind++) {
        for (size_t at = 0; kind == EXPONENTS && at < count * BLOCK; at++)
            space->powers[at] *=
                space->exponents[at] - work->columns->log_weights[first + at / BLOCK];
        sot_dense_multiply(work->dense, work->terms, count,
                           (sot_dense_factor){space->monomials, width, 1}, space->powers, BLOCK,
                           space->products[kind][0], adds);
    }
}

/* The moments of one cluster of columns, as each row cluster of the block weighs its points. */
static void gather_cluster(const summing *work, workspace *space, size_t cluster, size_t slot)
{
    const sot_tree_node *node = &work->columns->tree.nodes[cluster];
    const size_t end = node->first + node->count;
    double largest[BLOCK];
    for (size_t b = 0; b < BLOCK; b++)
        largest[b] = -DBL_MAX;
    for (size_t first = node->first; first < end; first += PIECE)
        add_columns(work, space, cluster, first, sot_min_size(PIECE, end - first), largest);
    /* t exp(t) has the terms of exp(t), each times its degree. */
    for (size_t term = 0; work->kinds > EXPONENTS && term < work->terms; term++)
        for (size_t b = 0; b < BLOCK; b++)
            space->products[EXPONENTS][term][b] +=
                work->series->degrees[term] * space->products[MASSES][term][b];
    for (size_t b = 0; b < BLOCK; b++) {
        for (size_t kind = 0; kind < work->kinds; kind++) {
            double *moments = space->moments[kind] + (b * CHUNK + slot) * work->terms;
            for (size_t term = 0; term < work->terms; term++)
                moments[term] = space->products[kind][term][b] * work->series->coefficients[term];
        }
        space->levels[b][slot][0] = largest[b];
        for (size_t k = 0; k < work->dim; k++)
            space->levels[b][slot][1 + k] =
                sqrt(work->gain) * work->columns->middles[cluster * work->dim + k];
    }
}

/* Adds a chunk of column clusters to some rows of the block's cluster number b. */
static void add_to_rows(const summing *work, workspace *space, size_t b, size_t cluster,
                        size_t first, size_t count, size_t chunk)
{
    const size_t width = tabulate(work, work->rows, cluster, first, count, space->monomials);
    double largest[PIECE] = {0};
    double totals[KINDS][PIECE] = {0};
    memcpy(largest, work->largest + first, count * sizeof *largest);
    sot_dense_multiply(work->dense, chunk, 1 + work->dim,
                       (sot_dense_factor){space->levels[b], LIFTED, 1}, space->monomials, width,
                       space->exponents, false);
    work->kernels->soften(space->exponents, chunk, width, largest, space->powers);
    for (size_t kind = 0; kind < work->kinds; kind++) {
        const double *moments = space->moments[kind] + b * CHUNK * work->terms;
        sot_dense_multiply(work->dense, chunk, work->terms,
                           (sot_dense_factor){moments, work->terms, 1}, space->monomials, width,
                           space->sums[kind], false);
        for (size_t at = 0; kind == EXPONENTS && at < chunk * width; at++)
            space->sums[kind][at] +=
                space->sums[MASSES][at] * (space->exponents[at] - space->levels[b][at / width][0]);
        work->kernels->add_column_dots(space->sums[kind], space->powers, chunk, width,
                                       totals[kind]);
    }
    for (size_t i = 0; i < count; i++) {
        const double fall = work->largest[first + i] - largest[i];
        const double kept = fall == 0 ? 1 : fall < -700 ? 0 : exp(fall);
        work->largest[first + i] = largest[i];
        for (size_t kind = 0; kind < work->kinds; kind++)
            work->totals[kind][first + i] = kept * work->totals[kind][first + i] + totals[kind][i];
    }
}

static void sum_block(void *data, size_t task, int worker)
{
    const summing *work = data;
    workspace *space = &work->spaces[worker];
    const uint32_t *clusters = work->rows->clusters + task * BLOCK;
    const size_t count = sot_min_size(BLOCK, work->rows->clusters_count - task * BLOCK);
    for (size_t b = 0; b < BLOCK; b++) {
        const double *middle = work->rows->middles + clusters[b % count] * work->dim;
        space->centres[0][b] = 1;
        for (size_t k = 0; k < work->dim; k++)
            space->centres[1 + k][b] = work->gain * middle[k];
    }
    for (size_t done = 0; done < work->columns->clusters_count && !sot_is_halted(); done += CHUNK) {
        const size_t chunk = sot_min_size(CHUNK, work->columns->clusters_count - done);
        for (size_t slot = 0; slot < chunk; slot++)
            gather_cluster(work, space, work->columns->clusters[done + slot], slot);
        for (size_t b = 0; b < count; b++) {
            const sot_tree_node *node = &work->rows->tree.nodes[clusters[b]];
            const size_t end = node->first + node->count;
            for (size_t first = node->first; first < end; first += PIECE)
                add_to_rows(work, space, b, clusters[b], first, sot_min_size(PIECE, end - first),
                            chunk);
        }
    }
}

/* A point's own part of the cost, less the squared distance between the two centres. */
static double own_term(const sot_clustered_cloud *own, const sot_clustered_cloud *other, size_t i)
{
    double term = 0;
    for (size_t k = 0; k < own->tree.dim; k++) {
        const double x = own->length * own->tree.points[i * own->tree.dim + k];
        term += x * (x + 2 * (own->centre[k] - other->centre[k]));
    }
    return term;
}

/* Returns what it has taken out of every bias, lest that cost them their digits. */
static double lift_columns(const summing *work, const sot_reduction *rule)
{
    const sot_bisection *tree = &work->columns->tree;
    double offset = 0;
    for (size_t j = 0; j < tree->count; j++) {
        work->lifted[j * LIFTED] =
            rule->potential[tree->order[j]] - own_term(work->columns, work->rows, j);
        offset += work->lifted[j * LIFTED] / (double)tree->count;
    }
    for (size_t j = 0; j < tree->count; j++) {
        double *lifted = work->lifted + j * LIFTED;
        lifted[0] = (lifted[0] - offset) / rule->temperature + work->columns->log_weights[j];
        memcpy(lifted + 1, tree->points + j * work->dim, work->dim * sizeof *lifted);
    }
    return offset;
}

sot_status sot_series_reduce(const sot_series *self, sot_side side, const sot_reduction *rule,
                             bool rough)
{
    assert(self->terms > 0 && rule->temperature > 0);
    const sot_clustered_cloud *rows = &self->sides[side];
    const sot_clustered_cloud *columns = &self->sides[side == SOT_SOURCE];
    summing *work = &(summing){.series = self,
                               .rows = rows,
                               .columns = columns,
                               .dense = sot_dense_kernels_for(self->isa, SOT_PRECISION_DOUBLE),
                               .kernels = sot_series_kernels_for(self->isa, SOT_PRECISION_DOUBLE),
                               .dim = rows->tree.dim,
                               .terms = rough ? 1 : self->terms,
                               .kinds = rule->net_cost ? KINDS : 1,
                               .gain = 2 * (rows->length / rule->temperature) * columns->length};
    SOT_SCOPED_POOL(pool);
    work->lifted = SOT_NEW(&pool, double, work->columns->tree.count *LIFTED);
    work->largest = sot_pool_filled(&pool, rows->tree.count, -DBL_MAX);
    for (size_t kind = 0; kind < KINDS; kind++)
        work->totals[kind] = SOT_NEW(&pool, double, rows->tree.count);
    work->spaces = SOT_NEW(&pool, workspace, (size_t)work->series->threads);
    SOT_TRY(sot_pool_status(&pool));
    const double shared =
        sot_cost_between(&(sot_ground_cost){0}, rows->centre, work->columns->centre, work->dim) -
        lift_columns(work, rule);
    sot_run_kernel_tasks(work->series->threads, sot_ceil_div(rows->clusters_count, BLOCK),
                         sum_block, work);
    SOT_TRY(sot_halt_status());
    for (size_t i = 0; i < rows->tree.count; i++) {
        const double term = shared + own_term(rows, work->columns, i);
        const double total = work->totals[MASSES][i];
        const double transform = term - rule->temperature * (work->largest[i] + log(total));
        if (!isfinite(transform))
            return SOT_FAIL(SOT_ERROR_NUMERIC, "a point lies so far out that its costs overflow");
        rule->transform[rows->tree.order[i]] = transform;
        if (rule->net_cost)
            rule->net_cost[rows->tree.order[i]] =
                term - rule->temperature * work->totals[EXPONENTS][i] / total;
    }
    return SOT_OK;
}
