#include "lib/solvers/discrete/rounding.h"

#include "lib/core/disjoint_sets.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Nodes are the rows, followed by the columns. */
typedef struct rounder {
    const sot_rounding_spec *spec;
    sot_rounding *rounding;
    size_t rows, nodes, patches;
    double *weights, *scale, *lacking; /* by node */
} rounder;

static sot_status measure_lack(const rounder *self)
{
    const sot_plan_rows *plan = &self->spec->plan;
    const double *column_scale = self->scale + self->rows;
    double *column_sums = self->lacking + self->rows;
    memset(column_sums, 0, plan->columns * sizeof *column_sums);
    for (size_t row = 0; row < self->rows; row++) {
        sot_sparse_entries entries;
        SOT_TRY(plan->read(plan->data, row, &entries));
        double sum = 0;
        for (size_t k = 0; k < entries.count; k++) {
            const double mass =
                self->scale[row] * entries.mass[k] * column_scale[entries.indices[k]];
            column_sums[entries.indices[k]] += mass;
            sum += mass;
        }
        self->lacking[row] = sum;
    }
    for (size_t node = 0; node < self->nodes; node++)
        self->lacking[node] = self->weights[node] - self->lacking[node];
    return SOT_OK;
}

static sot_status start_afresh(rounder *self)
{
    for (size_t node = 0; node < self->nodes; node++)
        self->scale[node] = 1;
    self->patches = 0;
    return measure_lack(self);
}

static sot_status scale_down(const rounder *self, size_t first, size_t end)
{
    bool changed = false;
    for (size_t node = first; node < end; node++)
        if (self->lacking[node] < -4 * DBL_EPSILON * self->weights[node]) {
            self->scale[node] = self->weights[node] / (self->weights[node] - self->lacking[node]);
            changed = true;
        }
    return changed ? measure_lack(self) : SOT_OK;
}

static bool lacks(const rounder *self, size_t node)
{
    return self->lacking[node] > 4 * DBL_EPSILON * self->weights[node];
}

/* The north-west corner rule. Returns false on meeting a cost of `barred` or more. */
static bool fill_corner(rounder *self, double barred)
{
    size_t node = self->rows;
    for (size_t row = 0; row < self->rows; row++)
        while (lacks(self, row) && node < self->nodes) {
            if (!lacks(self, node)) {
                node++;
                continue;
            }
            const size_t column = node - self->rows;
            if (self->spec->cost(self->spec->plan.data, row, column) >= barred)
                return false;
            const double amount = fmin(self->lacking[row], self->lacking[node]);
            self->rounding->patches[self->patches++] =
                (sot_patch){(uint32_t)row, (uint32_t)column, amount};
            self->lacking[row] -= amount;
            self->lacking[node] -= amount;
        }
    return true;
}

/* Finds the heaviest entry that leaves each tree. */
static sot_status find_links(const rounder *self, size_t *parents, sot_patch *links)
{
    const sot_plan_rows *plan = &self->spec->plan;
    memset(links, 0, self->nodes * sizeof *links);
    for (size_t row = 0; row < self->rows; row++) {
        sot_sparse_entries entries;
        SOT_TRY(plan->read(plan->data, row, &entries));
        for (size_t k = 0; k < entries.count; k++) {
            const size_t trees[2] = {sot_root_of(parents, row),
                                     sot_root_of(parents, self->rows + entries.indices[k])};
            for (int end = 0; end < 2 && trees[0] != trees[1]; end++)
                if (entries.mass[k] > links[trees[end]].amount)
                    links[trees[end]] =
                        (sot_patch){(uint32_t)row, entries.indices[k], entries.mass[k]};
        }
    }
    return SOT_OK;
}

/* Boruvka's method. The patches become the forest's edges, with the plan's masses as amounts. */
static sot_status span(rounder *self, sot_pool *pool)
{
    size_t *parents = SOT_NEW(pool, size_t, self->nodes);
    sot_patch *links = SOT_NEW(pool, sot_patch, self->nodes);
    SOT_TRY(sot_pool_status(pool));
    for (size_t node = 0; node < self->nodes; node++)
        parents[node] = node;
    for (size_t before = SIZE_MAX; before != self->patches;) {
        before = self->patches;
        SOT_TRY(find_links(self, parents, links));
        for (const sot_patch *link = links; link < links + self->nodes; link++) {
            const size_t tree = sot_root_of(parents, link->row);
            const size_t other = sot_root_of(parents, self->rows + link->column);
            if (link->amount > 0 && tree != other) {
                parents[tree] = other;
                self->rounding->patches[self->patches++] = *link;
            }
        }
    }
    return SOT_OK;
}

/* Each leaf takes what it lacks through its one edge, and is then removed. */
static sot_status settle_leaves(const rounder *self, sot_pool *pool)
{
    sot_patch *edges = self->rounding->patches;
    size_t *degrees = SOT_NEW(pool, size_t, self->nodes);
    size_t *edge_sums = SOT_NEW(pool, size_t, self->nodes); /* a leaf's is its edge */
    SOT_TRY(sot_pool_status(pool));
    for (size_t edge = 0; edge < self->patches; edge++)
        for (int end = 0; end < 2; end++) {
            const size_t node = end ? self->rows + edges[edge].column : edges[edge].row;
            degrees[node]++;
            edge_sums[node] += edge;
        }
    double unplaced = 0;
    double total = 0;
    for (size_t start = 0; start < self->nodes; start++)
        for (size_t leaf = start; degrees[leaf] == 1;) {
            sot_patch *edge = &edges[edge_sums[leaf]];
            const size_t next = leaf == edge->row ? self->rows + edge->column : edge->row;
            edge->amount = fmax(self->lacking[leaf], -edge->amount);
            self->lacking[leaf] -= edge->amount;
            self->lacking[next] -= edge->amount;
            degrees[leaf] = 0;
            degrees[next]--;
            edge_sums[next] -= edge_sums[leaf];
            leaf = next;
        }
    for (size_t node = 0; node < self->nodes; node++) {
        unplaced += fabs(self->lacking[node]);
        total += self->weights[node];
    }
    if (unplaced > 1e-13 * total)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "the plan cannot be rounded without forbidden pairs: a mass of %.3g finds "
                        "no place; solve to a lower ⟦tol⟧ first",
                        unplaced);
    return SOT_OK;
}

static int compare_patches(const void *left, const void *right)
{
    const sot_patch *a = left;
    const sot_patch *b = right;
    return a->row != b->row ? (a->row > b->row) - (a->row < b->row)
                            : (a->column > b->column) - (a->column < b->column);
}

static sot_status round_by_corner(rounder *self, double barred, bool *done)
{
    SOT_TRY(start_afresh(self));
    SOT_TRY(scale_down(self, 0, self->rows));
    SOT_TRY(scale_down(self, self->rows, self->nodes));
    *done = fill_corner(self, barred);
    return SOT_OK;
}

static sot_status round_by_tree(rounder *self, sot_pool *pool)
{
    SOT_TRY(start_afresh(self));
    SOT_TRY(span(self, pool));
    SOT_TRY(settle_leaves(self, pool));
    qsort(self->rounding->patches, self->patches, sizeof(sot_patch), compare_patches);
    return SOT_OK;
}

static sot_status find_patches(rounder *self, sot_pool *pool)
{
    bool done = false;
    SOT_TRY(round_by_corner(self, self->spec->huge, &done));
    const sot_status status = done ? SOT_OK : round_by_tree(self, pool);
    if (status == SOT_ERROR_INPUT && self->spec->huge < INFINITY)
        SOT_TRY(round_by_corner(self, INFINITY, &done));
    return done ? SOT_OK : status;
}

sot_status sot_rounding_find(const sot_rounding_spec *spec, sot_pool *pool, sot_rounding *rounding)
{
    const size_t rows = spec->plan.rows;
    const size_t nodes = rows + spec->plan.columns;
    rounder self = {.spec = spec,
                    .rounding = rounding,
                    .rows = rows,
                    .nodes = nodes,
                    .weights = SOT_NEW(pool, double, nodes),
                    .scale = SOT_NEW(pool, double, nodes),
                    .lacking = SOT_NEW(pool, double, nodes)};
    rounding->patches = SOT_NEW(pool, sot_patch, nodes);
    rounding->first_patch = SOT_NEW(pool, size_t, rows + 1);
    SOT_TRY(sot_pool_status(pool));
    rounding->row_scale = self.scale;
    rounding->column_scale = self.scale + rows;
    memcpy(self.weights, spec->row_weights, rows * sizeof(double));
    memcpy(self.weights + rows, spec->column_weights, spec->plan.columns * sizeof(double));

    SOT_TRY(find_patches(&self, pool));
    for (size_t row = 0, patch = 0; row <= rows; row++) {
        while (patch < self.patches && rounding->patches[patch].row < row)
            patch++;
        rounding->first_patch[row] = patch;
    }
    return SOT_OK;
}

void sot_rounding_apply(const sot_rounding *rounding, size_t row, size_t columns, double *mass)
{
    for (size_t column = 0; column < columns; column++)
        mass[column] = rounding->row_scale[row] * mass[column] * rounding->column_scale[column];
    for (size_t i = rounding->first_patch[row]; i < rounding->first_patch[row + 1]; i++)
        mass[rounding->patches[i].column] += rounding->patches[i].amount;
}
