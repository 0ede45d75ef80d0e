/* The rows are cut into ever smaller boxes, and each box inherits only the columns that can matter
 * somewhere in it. The sieve works in single precision with a margin for its rounding. */
#include "lib/geometry/pruner.h"

#include "lib/geometry/branches.h"
#include "lib/geometry/cost.h"
#include "lib/geometry/leaf.h"

#include <math.h>
#include <omp.h>

enum {
    FEWEST_COLUMNS = 128,
    FEWEST_ROWS = 64,
    DEEPEST = 64,
    LIST_ARRAYS = 2 + SOT_SIEVE_DIM,
    /* A list is kept only if it is at most 3/4 of its parent, so a path holds under five full ones.
     */
    STACK_LISTS = 5
};

typedef struct rule_columns {
    sot_shortlist all; /* the rules share all but the bias */
    double reach;
    double largest_bias;
} rule_columns;

typedef struct workspace {
    float *stack;
    sot_leaf_space leaf;
} workspace;

struct sot_pruner {
    double *records;
    sot_branches tree;
    rule_columns rules[SOT_MOST_REDUCTIONS];
    workspace *workspaces;
};

typedef struct descent {
    const sot_geometry *geometry;
    const struct sot_sieve_kernels *kernels;
    sot_worker *worker;
    const workspace *space;
    const double *rows;
    size_t first_row, rules_count;
} descent;

static size_t list_floats(size_t count)
{
    return LIST_ARRAYS * (count + SOT_SIEVE_PADDING);
}

static sot_shortlist list_at(float *memory, size_t capacity)
{
    const size_t room = capacity + SOT_SIEVE_PADDING;
    sot_shortlist list = {.columns = (int32_t *)memory, .bias = memory + room};
    for (size_t k = 0; k < SOT_SIEVE_DIM; k++)
        list.coordinates[k] = memory + (2 + k) * room;
    return list;
}

struct sot_pruner *sot_pruner_create(sot_pool *pool, const sot_geometry_spec *spec)
{
    if (spec->cost.kind != SOT_COST_SQEUCLIDEAN || spec->dim > SOT_SIEVE_DIM ||
        spec->columns < FEWEST_COLUMNS || spec->rows < FEWEST_ROWS)
        return NULL;
    struct sot_pruner *pruner = SOT_NEW(pool, struct sot_pruner, 1);
    workspace *spaces = SOT_NEW(pool, workspace, (size_t)spec->threads);
    if (!pruner || !spaces)
        return NULL;
    pruner->workspaces = spaces;
    pruner->tree.boxed.positions = SOT_NEW(pool, sot_corner, spec->rows);
    pruner->tree.boxed.numbers = SOT_NEW(pool, uint32_t, spec->rows);
    pruner->tree.labels = SOT_NEW(pool, uint8_t, spec->rows);
    pruner->tree.sorted = SOT_NEW(pool, uint32_t, spec->rows);
    pruner->records = SOT_NEW(pool, double, spec->columns *(spec->dim + 1));
    float *memory = SOT_NEW(pool, float, list_floats(spec->columns));
    for (size_t slot = 0; memory && slot < SOT_MOST_REDUCTIONS; slot++) {
        pruner->rules[slot].all = list_at(memory, spec->columns);
        pruner->rules[slot].all.bias = SOT_NEW(pool, float, spec->columns + SOT_SIEVE_PADDING);
    }
    const size_t padded = spec->columns + 2 * SOT_WIDEST_PANEL;
    const size_t stack = STACK_LISTS * list_floats(spec->columns) + (DEEPEST + 1) * list_floats(0);
    for (int thread = 0; thread < spec->threads; thread++)
        spaces[thread] =
            (workspace){SOT_NEW(pool, float, SOT_MOST_REDUCTIONS *stack),
                        {SOT_NEW(pool, double, padded * spec->dim), SOT_NEW(pool, double, padded),
                         SOT_NEW(pool, double, padded)}};
    return pruner;
}

void sot_pruner_set_columns(const sot_geometry *geometry)
{
    struct sot_pruner *pruner = geometry->pruner;
    if (!pruner)
        return;
    const size_t dim = geometry->spec.dim;
    const size_t count = geometry->columns.count;
    const sot_shortlist *all = &pruner->rules[0].all;
    for (size_t j = 0; j < count; j++) {
        double *record = pruner->records + j * (dim + 1);
        for (size_t k = 0; k < dim; k++) {
            record[k] =
                (geometry->points[j * dim + k] - geometry->column_centre[k]) / geometry->length;
            ((float *)all->coordinates[k])[j] = (float)record[k];
        }
        record[dim] = geometry->column_terms[j];
        all->columns[j] = (int32_t)j;
    }
    for (size_t slot = 0; slot < SOT_MOST_REDUCTIONS; slot++) {
        pruner->rules[slot].all.count = count;
        for (size_t j = count; j < count + SOT_SIEVE_PADDING; j++)
            ((float *)pruner->rules[slot].all.bias)[j] = -INFINITY;
    }
}

static void set_bias(const sot_geometry *geometry, size_t slot)
{
    const sot_column_rule *rule = &geometry->rules[slot];
    rule_columns *columns = &geometry->pruner->rules[slot];
    const sot_bias_range range = sot_rule_kernels_for(geometry->isa, SOT_PRECISION_SINGLE)
                                     ->fill(sot_source_of(geometry, rule), rule->offset,
                                            1 / geometry->unit, columns->all.bias, NULL);
    columns->largest_bias = range.largest_bias;
    columns->reach = sot_reach_of(geometry, rule->reduction, range);
}

/* Returns a bound on |x . y| in the box, as the columns' coordinates are within 1. */
static double describe_box(const sot_row_box *rows, sot_box *box)
{
    double extent = 0;
    for (int k = 0; k < SOT_SIEVE_DIM; k++) {
        box->centre[k] = ((double)rows->low[k] + rows->high[k]) / 2;
        box->half_width[k] = ((double)rows->high[k] - rows->low[k]) / 2;
        extent += fabs(box->centre[k]) + box->half_width[k];
    }
    return extent;
}

/* Smaller boxes pay while there are many pairs to save, and the last cut shed enough columns.
 */
static bool is_worth_splitting(size_t rows, size_t columns, size_t parent_columns)
{
    if (columns <= 48 || rows <= 32 || rows * columns <= 8000)
        return false;
    return rows > 2 * SOT_TILE_ROWS || 5 * columns < 4 * parent_columns;
}

static void descend(const descent *walk, const sot_row_box *rows, const sot_shortlist *inherited,
                    float *stack, int depth, size_t parent_columns)
{
    const sot_geometry *geometry = walk->geometry;
    sot_box box;
    const double extent = describe_box(rows, &box);
    sot_shortlist lists[SOT_MOST_REDUCTIONS];
    sot_shortlist passed_on[SOT_MOST_REDUCTIONS];
    int32_t champions[SOT_MOST_REDUCTIONS];
    float *free_stack = stack;
    size_t longest = 0;
    for (size_t slot = 0; slot < walk->rules_count; slot++) {
        const rule_columns *columns = &geometry->pruner->rules[slot];
        const double rounding = 8 * FLT_EPSILON * (extent + columns->largest_bias) + 1e-30;
        lists[slot] = list_at(free_stack, inherited[slot].count);
        champions[slot] = walk->kernels->sieve(&inherited[slot], geometry->spec.dim, &box,
                                               columns->reach + rounding, &lists[slot]);
        free_stack += list_floats(inherited[slot].count);
        longest = sot_max_size(longest, lists[slot].count);
    }

    sot_row_box halves[2];
    if (depth == DEEPEST || !is_worth_splitting(rows->count, longest, parent_columns) ||
        !sot_box_split(&geometry->pruner->tree.boxed, rows, halves)) {
        for (size_t slot = 0; slot < walk->rules_count; slot++)
            sot_reduce_leaf(
                geometry, walk->worker, &walk->space->leaf,
                &(sot_leaf){&geometry->rules[slot], geometry->pruner->records, &lists[slot],
                            champions[slot], box.centre, walk->rows, walk->first_row,
                            geometry->pruner->tree.boxed.numbers + rows->first, rows->count});
        return;
    }
    size_t before = 0;
    size_t after = 0;
    for (size_t slot = 0; slot < walk->rules_count; slot++) {
        before += inherited[slot].count;
        after += lists[slot].count;
    }
    const bool shrank = 4 * after <= 3 * before;
    for (size_t slot = 0; slot < walk->rules_count; slot++)
        passed_on[slot] = shrank ? lists[slot] : inherited[slot];
    for (int half = 0; half < 2; half++)
        descend(walk, &halves[half], passed_on, shrank ? free_stack : stack, depth + 1, longest);
}

static bool is_in_range(const rule_columns *columns)
{
    return columns->largest_bias >= 0 && columns->largest_bias < 1e30;
}

static bool can_sieve(const struct sot_pruner *pruner, size_t rules_count)
{
    bool in_range = true;
    for (size_t slot = 0; slot < rules_count; slot++)
        in_range &= is_in_range(&pruner->rules[slot]);
    for (size_t chunk = 0; chunk < SOT_BRANCH_CHUNKS; chunk++)
        in_range &= pruner->tree.in_range[chunk];
    return in_range;
}

/* At a high temperature most columns matter to every row, and boxes would only add work. */
static bool is_too_hot(const sot_geometry *geometry, size_t rules_count)
{
    const struct sot_pruner *pruner = geometry->pruner;
    const sot_box centre = {0};
    for (size_t slot = 0; slot < rules_count; slot++) {
        const rule_columns *columns = &pruner->rules[slot];
        if (columns->reach == 0 || !is_in_range(columns))
            continue;
        sot_shortlist kept = list_at(pruner->workspaces[0].stack, columns->all.count);
        sot_sieve_kernels_for(geometry->isa, SOT_PRECISION_SINGLE)
            ->sieve(&columns->all, geometry->spec.dim, &centre, columns->reach, &kept);
        if (4 * kept.count > columns->all.count)
            return true;
    }
    return false;
}

static void reduce_branch(const descent *walk, size_t branch)
{
    const struct sot_pruner *pruner = walk->geometry->pruner;
    const sot_row_box box = sot_branches_collect(&pruner->tree, walk->geometry, branch);
    const sot_shortlist lists[SOT_MOST_REDUCTIONS] = {pruner->rules[0].all, pruner->rules[1].all};
    if (box.count > 0)
        descend(walk, &box, lists, walk->space->stack, 0, SIZE_MAX);
    sot_finish_task(walk->geometry, walk->worker, branch);
}

size_t sot_pruner_reduce(sot_geometry *geometry, const double *rows, size_t first, size_t count,
                         size_t rules_count, int threads)
{
    struct sot_pruner *pruner = geometry->pruner;
    if (!pruner || sot_norm(geometry->row_centre, geometry->spec.dim) > 1e15 * geometry->length ||
        count < FEWEST_ROWS || geometry->columns.count < FEWEST_COLUMNS)
        return 0;
    for (size_t slot = 0; slot < rules_count; slot++)
        set_bias(geometry, slot);
    if (is_too_hot(geometry, rules_count))
        return 0;
    sot_branches_plan(&pruner->tree, geometry, rows + first * geometry->spec.dim, count);
#pragma omp parallel num_threads(threads) if (threads > 1)
    {
        const uint64_t mode = sot_flush_denormals();

#pragma omp for schedule(static)
        for (size_t chunk = 0; chunk < SOT_BRANCH_CHUNKS; chunk++)
            sot_branches_label(&pruner->tree, geometry, chunk);

        const int thread = omp_get_thread_num();
        const descent walk = {geometry,
                              sot_sieve_kernels_for(geometry->isa, SOT_PRECISION_SINGLE),
                              &geometry->workers[thread],
                              &pruner->workspaces[thread],
                              rows,
                              first,
                              rules_count};
        const size_t branches = can_sieve(pruner, rules_count) ? pruner->tree.branches : 0;
#pragma omp for schedule(dynamic) nowait
        for (size_t branch = 0; branch < branches; branch++)
            reduce_branch(&walk, branch);
        sot_restore_denormals(mode);
    }
    return can_sieve(pruner, rules_count) ? pruner->tree.branches : 0;
}
