/* The rows are cut into ever smaller boxes, and each box inherits only the columns that can matter
 * somewhere in it. Pruning works in single precision with a margin for its rounding. */
#include "lib/geometry/box_prune/pruner.h"

#include "lib/geometry/box_prune/branches.h"
#include "lib/geometry/box_prune/leaf.h"
#include "lib/geometry/cost/cost.h"

#include <assert.h>
#include <math.h>

enum {
    /* With fewer, cutting boxes costs more than the pairs that it saves. */
    FEWEST_COLUMNS = 128,
    FEWEST_ROWS = 64,
    DEEPEST = 64, /* cuts; more would only separate rows that single precision cannot */
    LIST_ARRAYS = 2 + SOT_BOX_DIM,
    /* A list is kept only if it is at most 3/4 of its parent, so a path holds under five full ones.
     */
    STACK_LISTS = 5
};

typedef struct workspace {
    float *stack;
    sot_leaf_space leaf;
} workspace;

struct sot_pruner {
    const sot_tiler *tiler;
    double *records;
    bool centre_in_range; /* of single precision */
    sot_branches tree;
    sot_box_columns all; /* without a bias */
    float *rounded_bias[SOT_MOST_REDUCTIONS];
    sot_box_columns by_rule[SOT_MOST_REDUCTIONS];
    workspace *workspaces;
};

typedef struct descent {
    const sot_pruner *pruner;
    const struct sot_box_prune_kernels *kernels;
    sot_worker *worker;
    const workspace *space;
    const double *rows;
    size_t first_row, rules_count;
} descent;

static size_t list_floats(size_t count)
{
    return LIST_ARRAYS * (count + SOT_BOX_PADDING);
}

static sot_box_columns list_at(float *memory, size_t capacity)
{
    const size_t room = capacity + SOT_BOX_PADDING;
    sot_box_columns list = {.columns = (int32_t *)memory, .bias = memory + room};
    for (size_t k = 0; k < SOT_BOX_DIM; k++)
        list.coordinates[k] = memory + (2 + k) * room;
    return list;
}

sot_pruner *sot_pruner_create(sot_pool *pool, const sot_tiler *tiler)
{
    const sot_geometry_spec *spec = &tiler->spec;
    if (spec->cost.kind != SOT_COST_SQEUCLIDEAN || spec->dim > SOT_BOX_DIM ||
        spec->columns < FEWEST_COLUMNS || spec->rows < FEWEST_ROWS)
        return NULL;
    sot_pruner *pruner = SOT_NEW(pool, sot_pruner, 1);
    workspace *spaces = SOT_NEW(pool, workspace, (size_t)spec->threads);
    if (!pruner || !spaces)
        return NULL;
    pruner->tiler = tiler;
    pruner->workspaces = spaces;
    pruner->tree.boxed.positions = SOT_NEW(pool, sot_corner, spec->rows);
    pruner->tree.boxed.numbers = SOT_NEW(pool, uint32_t, spec->rows);
    pruner->tree.labels = SOT_NEW(pool, uint8_t, spec->rows);
    pruner->tree.sorted = SOT_NEW(pool, uint32_t, spec->rows);
    pruner->records = SOT_NEW(pool, double, spec->columns *(spec->dim + 1));
    float *memory = SOT_NEW(pool, float, list_floats(spec->columns));
    if (memory)
        pruner->all = list_at(memory, spec->columns);
    for (size_t slot = 0; slot < SOT_MOST_REDUCTIONS; slot++)
        pruner->rounded_bias[slot] = SOT_NEW(pool, float, spec->columns + SOT_BOX_PADDING);
    const size_t padded = spec->columns + 2 * SOT_WIDEST_PANEL;
    const size_t stack = STACK_LISTS * list_floats(spec->columns) + (DEEPEST + 1) * list_floats(0);
    for (int thread = 0; thread < spec->threads; thread++)
        spaces[thread] =
            (workspace){SOT_NEW(pool, float, SOT_MOST_REDUCTIONS *stack),
                        {SOT_NEW(pool, double, padded * spec->dim), SOT_NEW(pool, double, padded),
                         SOT_NEW(pool, double, padded)}};
    return pruner;
}

void sot_pruner_set_columns(sot_pruner *pruner)
{
    const sot_tiler *tiler = pruner->tiler;
    const size_t dim = tiler->spec.dim;
    const size_t count = tiler->columns.count;
    sot_box_columns *all = &pruner->all;
    for (size_t j = 0; j < count; j++) {
        double *record = pruner->records + j * (dim + 1);
        for (size_t k = 0; k < dim; k++) {
            record[k] = (tiler->points[j * dim + k] - tiler->column_centre[k]) / tiler->length;
            ((float *)all->coordinates[k])[j] = (float)record[k];
        }
        record[dim] = tiler->column_terms[j];
        all->columns[j] = (int32_t)j;
    }
    all->count = count;
    pruner->centre_in_range = !(sot_norm(tiler->row_centre, dim) > 1e15 * tiler->length);
}

/* All columns, with a rule's bias in single precision. */
static sot_box_columns columns_under(const sot_pruner *pruner, const sot_column_rule *rule)
{
    const size_t count = pruner->all.count;
    float *bias = rule->bias;
    if (!sot_is_single(pruner->tiler)) {
        bias = pruner->rounded_bias[rule->slot];
#pragma omp simd
        for (size_t j = 0; j < count; j++)
            bias[j] = (float)((const double *)rule->bias)[j];
    }
    for (size_t j = count; j < count + SOT_BOX_PADDING; j++)
        bias[j] = -INFINITY;
    sot_box_columns columns = pruner->all;
    columns.bias = bias;
    return columns;
}

/* Returns a bound on |x . y| in the box, as the columns' coordinates are within 1. */
static double describe_box(const sot_row_box *rows, sot_box *box)
{
    double extent = 0;
    for (int k = 0; k < SOT_BOX_DIM; k++) {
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
    /* Larger leaves take fewer cuts and less packing, and score more pairs that do not matter. */
    enum { LEAF_COLUMNS = 48, LEAF_ROWS = 32, LEAF_PAIRS = 8000 };
    if (columns <= LEAF_COLUMNS || rows <= LEAF_ROWS || rows * columns <= LEAF_PAIRS)
        return false;
    return rows > 2 * SOT_TILE_ROWS || 5 * columns < 4 * parent_columns;
}

static void descend(const descent *walk, const sot_row_box *rows, const sot_box_columns *inherited,
                    float *stack, int depth, size_t parent_columns)
{
    const sot_pruner *pruner = walk->pruner;
    const sot_tiler *tiler = pruner->tiler;
    sot_box box;
    const double extent = describe_box(rows, &box);
    sot_box_columns lists[SOT_MOST_REDUCTIONS];
    sot_box_columns passed_on[SOT_MOST_REDUCTIONS];
    int32_t champions[SOT_MOST_REDUCTIONS];
    float *free_stack = stack;
    size_t longest = 0;
    for (size_t slot = 0; slot < walk->rules_count; slot++) {
        const sot_column_rule *rule = &tiler->rules[slot];
        const double rounding = 8 * FLT_EPSILON * (extent + rule->largest_bias) + 1e-30;
        lists[slot] = list_at(free_stack, inherited[slot].count);
        champions[slot] = walk->kernels->prune(&inherited[slot], tiler->spec.dim, &box,
                                               rule->reach + rounding, &lists[slot]);
        free_stack += list_floats(inherited[slot].count);
        longest = sot_max_size(longest, lists[slot].count);
    }

    sot_row_box halves[2];
    if (depth == DEEPEST || !is_worth_splitting(rows->count, longest, parent_columns) ||
        !sot_box_split(&pruner->tree.boxed, rows, halves)) {
        for (size_t slot = 0; slot < walk->rules_count; slot++)
            sot_reduce_leaf(tiler, walk->worker, &walk->space->leaf,
                            &(sot_leaf){&tiler->rules[slot], pruner->records, &lists[slot],
                                        champions[slot], box.centre, walk->rows, walk->first_row,
                                        pruner->tree.boxed.numbers + rows->first, rows->count});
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

static bool is_in_range(const sot_column_rule *rule)
{
    return rule->largest_bias >= 0 && rule->largest_bias < 1e30;
}

static bool can_prune(const sot_pruner *pruner, size_t rules_count)
{
    bool in_range = true;
    for (size_t slot = 0; slot < rules_count; slot++)
        in_range &= is_in_range(&pruner->tiler->rules[slot]);
    for (size_t chunk = 0; chunk < SOT_BRANCH_CHUNKS; chunk++)
        in_range &= pruner->tree.in_range[chunk];
    return in_range;
}

/* At a high temperature most columns matter to every row, and boxes would only add work. */
static bool is_too_hot(const sot_pruner *pruner, size_t rules_count)
{
    const sot_tiler *tiler = pruner->tiler;
    const sot_box centre = {0};
    for (size_t slot = 0; slot < rules_count; slot++) {
        const sot_column_rule *rule = &tiler->rules[slot];
        if (rule->reach == 0 || !is_in_range(rule))
            continue;
        sot_box_columns kept = list_at(pruner->workspaces[0].stack, pruner->by_rule[slot].count);
        sot_box_prune_kernels_for(tiler->isa, SOT_PRECISION_SINGLE)
            ->prune(&pruner->by_rule[slot], tiler->spec.dim, &centre, rule->reach, &kept);
        if (4 * kept.count > pruner->by_rule[slot].count)
            return true;
    }
    return false;
}

static void label_chunk(void *data, size_t chunk, int worker)
{
    (void)worker;
    sot_pruner *pruner = data;
    sot_branches_label(&pruner->tree, pruner->tiler, chunk);
}

static void reduce_branch(void *data, size_t branch, int worker)
{
    descent walk = *(const descent *)data;
    const sot_pruner *pruner = walk.pruner;
    walk.worker = &pruner->tiler->workers[worker];
    walk.space = &pruner->workspaces[worker];
    const sot_row_box box = sot_branches_collect(&pruner->tree, pruner->tiler, branch);
    if (box.count > 0)
        descend(&walk, &box, pruner->by_rule, walk.space->stack, 0, SIZE_MAX);
    sot_finish_task(pruner->tiler, walk.worker, branch);
}

size_t sot_pruner_reduce(sot_pruner *pruner, const double *rows, size_t first, size_t count,
                         size_t rules_count, int threads)
{
    const sot_tiler *tiler = pruner->tiler;
    assert(count <= tiler->spec.rows);
    if (!pruner->centre_in_range || count < FEWEST_ROWS || tiler->columns.count < FEWEST_COLUMNS)
        return 0;
    for (size_t slot = 0; slot < rules_count; slot++)
        pruner->by_rule[slot] = columns_under(pruner, &tiler->rules[slot]);
    if (is_too_hot(pruner, rules_count))
        return 0;
    sot_branches_plan(&pruner->tree, tiler, rows + first * tiler->spec.dim, count);
    sot_run_kernel_tasks(threads, SOT_BRANCH_CHUNKS, label_chunk, pruner);
    if (!can_prune(pruner, rules_count))
        return 0;
    descent walk = {.pruner = pruner,
                    .kernels = sot_box_prune_kernels_for(tiler->isa, SOT_PRECISION_SINGLE),
                    .rows = rows,
                    .first_row = first,
                    .rules_count = rules_count};
    sot_run_kernel_tasks(threads, pruner->tree.branches, reduce_branch, &walk);
    return pruner->tree.branches;
}
