/* The rows are cut into ever smaller boxes, and each box inherits only the columns that can matter
 * somewhere in it. Pruning works in single precision with a margin for its rounding, which
 * is kept small by measuring from a nearby point and column as the boxes shrink. */
#include "lib/geometry/box_prune/pruner.h"

#include "lib/core/halt.h"
#include "lib/geometry/box_prune/branches.h"
#include "lib/geometry/box_prune/leaf.h"
#include "lib/geometry/cost/cost.h"

#include <assert.h>
#include <math.h>
#include <string.h>

enum {
    /* With fewer, cutting boxes costs more than the pairs that it saves. */
    FEWEST_COLUMNS = 128,
    FEWEST_ROWS = 64,
    DEEPEST = 64,            /* cuts; more would only separate rows that single precision cannot */
    HEEDFUL_PAIRS = 1 << 20, /* a smaller box is done too soon to ask about a halt */
    LIST_ARRAYS = 2 + SOT_BOX_DIM,
    /* More resolve finer cells, and need more room. */
    MOST_RECENTRINGS = 3,
    /* A list is kept only if it is recentred, or at most 3/4 of its parent. */
    STACK_LISTS = 5 + MOST_RECENTRINGS
};
/* Of how much scores vary over a box. With more rounding than this, its lists are recentred. Less
 * keeps fewer columns, and reads their records more often. */
static const double COARSEST = 0.003;

/* Its scores are those at `origin` plus the offsets from there, less those of one column. */
typedef struct framed_list {
    sot_box_columns columns;
    double origin[SOT_BOX_DIM];
    double largest_bias, largest_coordinate;
    int recentrings;
} framed_list;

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
    framed_list by_rule[SOT_MOST_REDUCTIONS];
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

/* Whole vectors, so that no load straddles two cache lines. */
static size_t array_floats(size_t count)
{
    return sot_round_up(count, SOT_BOX_PADDING) + SOT_BOX_PADDING;
}

static size_t list_floats(size_t count)
{
    return LIST_ARRAYS * array_floats(count);
}

static sot_box_columns list_at(float *memory, size_t capacity)
{
    const size_t room = array_floats(capacity);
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
    const size_t stack = STACK_LISTS * list_floats(spec->columns) + (DEEPEST + 1) * list_floats(1);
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
static framed_list columns_under(const sot_pruner *pruner, const sot_column_rule *rule)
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
    framed_list list = {pruner->all, {0}, rule->largest_bias, 1, 0};
    list.columns.bias = bias;
    return list;
}

/* Wide enough to hold the rows as they were before rounding. */
static sot_box describe_box(const sot_row_box *rows)
{
    sot_box box = {0};
    for (int k = 0; k < SOT_BOX_DIM; k++) {
        box.centre[k] = ((double)rows->low[k] + rows->high[k]) / 2;
        const double half_width = ((double)rows->high[k] - rows->low[k]) / 2;
        box.half_width[k] = half_width + FLT_EPSILON * (fabs(box.centre[k]) + half_width);
    }
    return box;
}

static double rounding_of(const framed_list *list, const sot_box *box, size_t dim)
{
    double extent = 0;
    for (size_t k = 0; k < dim; k++)
        extent += fabs(box->centre[k] - list->origin[k]) + box->half_width[k];
    return 8 * FLT_EPSILON * (extent * list->largest_coordinate + list->largest_bias);
}

/* Returns the reference column. */
static int32_t prune(const descent *walk, const sot_column_rule *rule, const framed_list *list,
                     sot_box box, sot_box_columns *kept)
{
    const size_t dim = walk->pruner->tiler->spec.dim;
    const double rounding =
        rounding_of(list, &box, dim) + 8 * DBL_EPSILON * (1 + rule->largest_bias);
    for (size_t k = 0; k < dim; k++)
        box.centre[k] -= list->origin[k];
    return walk->kernels->prune(&list->columns, dim, &box, rule->reach + rounding, kept);
}

static void recentre(const sot_pruner *pruner, const sot_column_rule *rule, const sot_box *box,
                     int32_t reference, framed_list *list)
{
    const size_t dim = pruner->tiler->spec.dim;
    const double *potential = rule->reduction->potential;
    const double *best = pruner->records + (size_t)reference * (dim + 1);
    const double offset = potential[reference] - best[dim];
    const double per_unit = 1 / pruner->tiler->unit;
    const sot_box_columns columns = list->columns;
    double largest_bias = 0;
    double largest_coordinate = 0;
    for (size_t j = 0; j < columns.count; j++) {
        const double *record = pruner->records + (size_t)columns.columns[j] * (dim + 1);
        double bias = (potential[columns.columns[j]] - record[dim] - offset) * per_unit;
        for (size_t k = 0; k < dim; k++) {
            const double apart = record[k] - best[k];
            bias += apart * box->centre[k];
            ((float *)columns.coordinates[k])[j] = (float)apart;
            largest_coordinate =
                fabs(apart) > largest_coordinate ? fabs(apart) : largest_coordinate;
        }
        ((float *)columns.bias)[j] = (float)bias;
        largest_bias = fabs(bias) > largest_bias ? fabs(bias) : largest_bias;
    }
    *list = (framed_list){columns, {0}, largest_bias, largest_coordinate, list->recentrings + 1};
    memcpy(list->origin, box->centre, sizeof list->origin);
}

/* Smaller boxes pay while there are many pairs to save, and the last cut shed enough columns. No
 * cut sheds the columns that matter at a single point, and every leaf packs them again. */
static bool is_worth_splitting(size_t rows, const sot_box_columns *list, size_t parent_columns)
{
    /* Larger leaves take fewer cuts, and pack and score more columns that do not matter. Packing
     * one costs as much as scoring it for so many rows, and taking it through the cuts that remain
     * as much as for so many. */
    enum { LEAF_COLUMNS = 48, LEAF_PAIRS = 4000, PACKING_ROWS = 40, CUTTING_ROWS = 200 };
    const size_t lasting = sot_min_size(list->central, list->count);
    const size_t spared = (rows + PACKING_ROWS) * (list->count - lasting);
    if (list->count <= LEAF_COLUMNS || rows == 1 || spared <= LEAF_PAIRS + CUTTING_ROWS * lasting)
        return false;
    return rows > 2 * SOT_TILE_ROWS || 20 * list->count < 19 * parent_columns;
}

/* How widely a list's columns lie along each axis, judged by a few. It is never quite 0. */
static sot_corner spreads_of(const sot_box_columns *list, size_t dim)
{
    enum { PROBES = 8 };
    sot_corner spreads = {0};
    const size_t stride = list->count / (2 * PROBES);
    for (size_t k = 0; k < dim; k++) {
        const float *coordinates = list->coordinates[k];
        for (size_t i = 0; i < PROBES; i++)
            spreads[k] += fabsf(coordinates[i * stride] - coordinates[(i + PROBES) * stride]) +
                          fabsf(coordinates[2 * i * stride] - coordinates[(2 * i + 1) * stride]);
    }
    return spreads / (2 * PROBES) + FLT_EPSILON;
}

static void descend(const descent *walk, const sot_row_box *rows, const framed_list *inherited,
                    float *stack, int depth, size_t parent_columns)
{
    const sot_pruner *pruner = walk->pruner;
    const sot_tiler *tiler = pruner->tiler;
    if (rows->count * inherited->columns.count >= HEEDFUL_PAIRS && sot_is_halted())
        return;
    const sot_box box = describe_box(rows);
    sot_box_columns lists[SOT_MOST_REDUCTIONS];
    assert(walk->rules_count > 0);
    framed_list passed_on[SOT_MOST_REDUCTIONS];
    int32_t references[SOT_MOST_REDUCTIONS];
    float *free_stack = stack;
    const sot_box_columns *longest = lists;
    for (size_t slot = 0; slot < walk->rules_count; slot++) {
        lists[slot] = list_at(free_stack, inherited[slot].columns.count);
        references[slot] = prune(walk, &tiler->rules[slot], &inherited[slot], box, &lists[slot]);
        free_stack += list_floats(inherited[slot].columns.count);
        longest = lists[slot].count > longest->count ? &lists[slot] : longest;
    }

    sot_row_box halves[2];
    const size_t dim = tiler->spec.dim;
    const bool is_large =
        depth < DEEPEST && is_worth_splitting(rows->count, longest, parent_columns);
    const sot_corner spreads = is_large ? spreads_of(longest, dim) : (sot_corner){0};
    if (!is_large || !sot_box_split(&pruner->tree.boxed, rows, spreads, halves)) {
        for (size_t slot = 0; slot < walk->rules_count; slot++)
            sot_reduce_leaf(tiler, walk->worker, &walk->space->leaf,
                            &(sot_leaf){&tiler->rules[slot], pruner->records, &lists[slot],
                                        references[slot], box.centre, walk->rows, walk->first_row,
                                        pruner->tree.boxed.numbers + rows->first, rows->count});
        return;
    }
    size_t before = 0;
    size_t after = 0;
    for (size_t slot = 0; slot < walk->rules_count; slot++) {
        before += inherited[slot].columns.count;
        after += lists[slot].count;
    }
    double variation = 0;
    for (size_t k = 0; k < dim; k++)
        variation += box.half_width[k] * spreads[k];
    const bool is_coarse = inherited->recentrings < MOST_RECENTRINGS &&
                           rounding_of(inherited, &box, dim) > COARSEST * variation;
    const bool keeps = is_coarse || 4 * after <= 3 * before;
    for (size_t slot = 0; slot < walk->rules_count; slot++) {
        passed_on[slot] = inherited[slot];
        if (keeps)
            passed_on[slot].columns = lists[slot];
        if (is_coarse)
            recentre(pruner, &tiler->rules[slot], &box, references[slot], &passed_on[slot]);
    }
    for (int half = 0; half < 2; half++)
        descend(walk, &halves[half], passed_on, keeps ? free_stack : stack, depth + 1,
                longest->count);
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
        sot_box_columns kept = list_at(pruner->workspaces[0].stack, pruner->all.count);
        sot_box_prune_kernels_for(tiler->isa, SOT_PRECISION_SINGLE)
            ->prune(&pruner->by_rule[slot].columns, tiler->spec.dim, &centre, rule->reach, &kept);
        if (4 * kept.count > pruner->all.count)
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
