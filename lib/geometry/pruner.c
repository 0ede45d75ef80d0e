/* The rows are cut into ever smaller boxes, and each box inherits only the columns that can matter
 * somewhere in it. The sieve works in single precision with a margin for its rounding. */
#include "lib/geometry/pruner.h"

#include "lib/geometry/boxes.h"
#include "lib/geometry/leaf.h"

#include <math.h>
#include <omp.h>

enum {
    FEWEST_COLUMNS = 128,
    FEWEST_ROWS = 64,
    MOST_BRANCHES = 256, /* boxes that threads take one at a time */
    DEEPEST = 64,
    LIST_ARRAYS = 2 + SOT_SIEVE_DIM,
    /* A list is kept only if it is at most 3/4 of its parent, so a path holds under five full ones.
     */
    STACK_LISTS = 5
};

typedef struct rule_columns {
    sot_column_record *records;
    sot_shortlist all;
    double reach;
    double largest_bias;
} rule_columns;

typedef struct workspace {
    float *stack;
    sot_leaf_space leaf;
} workspace;

struct sot_pruner {
    sot_boxed_rows rows;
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
    pruner->rows.positions = SOT_NEW(pool, sot_corner, spec->rows);
    pruner->rows.numbers = SOT_NEW(pool, uint32_t, spec->rows);
    for (size_t slot = 0; slot < SOT_MOST_REDUCTIONS; slot++) {
        pruner->rules[slot].records = SOT_NEW(pool, sot_column_record, spec->columns);
        float *memory = SOT_NEW(pool, float, list_floats(spec->columns));
        if (memory)
            pruner->rules[slot].all = list_at(memory, spec->columns);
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

/* How far a column may trail the best one and still matter. */
static double reach_of(const sot_geometry *geometry, const sot_reduction *reduction,
                       double lightest, double heaviest)
{
    const double temperature = reduction->temperature / geometry->unit;
    if (reduction->reg == SOT_REG_CHI2)
        return temperature / lightest;
    const double beyond_rounding = sot_is_single(geometry) ? 19 : 39;
    return temperature *
           ((reduction->reach > 0 ? reduction->reach : beyond_rounding) + log(heaviest / lightest));
}

static void list_columns(const sot_geometry *geometry, size_t slot)
{
    const size_t dim = geometry->spec.dim;
    const sot_column_rule *rule = &geometry->rules[slot];
    const sot_reduction *reduction = rule->reduction;
    rule_columns *columns = &geometry->pruner->rules[slot];
    const sot_shortlist all = columns->all;
    const double per_length = 1 / geometry->length;
    const double per_unit = 1 / geometry->unit;
    double lightest = 1;
    double heaviest = 0;
    double largest_bias = 0;
    size_t count = 0;
    for (size_t j = 0; j < geometry->columns.count; j++) {
        const double weight = reduction->weights[j];
        const double bias =
            (reduction->potential[j] - geometry->column_terms[j] - rule->offset) * per_unit;
        if (!(weight > 0) || bias == -INFINITY)
            continue;
        sot_column_record *entry = &columns->records[j];
        entry->bias = bias;
        entry->weight = sot_kernel_weight(sot_is_single(geometry), weight);
        for (size_t k = 0; k < dim; k++) {
            entry->coordinates[k] =
                (geometry->points[j * dim + k] - geometry->column_centre[k]) * per_length;
            ((float *)all.coordinates[k])[count] = (float)entry->coordinates[k];
        }
        ((float *)all.bias)[count] = (float)bias;
        all.columns[count++] = (int32_t)j;
        lightest = weight < lightest ? weight : lightest;
        heaviest = weight > heaviest ? weight : heaviest;
        largest_bias = fabs(bias) > largest_bias || isnan(bias) ? fabs(bias) : largest_bias;
    }
    for (size_t j = count; j < count + SOT_SIEVE_PADDING; j++)
        ((float *)all.bias)[j] = -INFINITY;
    columns->all.count = count;
    columns->largest_bias = largest_bias;
    columns->reach = reach_of(geometry, reduction, lightest, heaviest);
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
        !sot_box_split(&geometry->pruner->rows, rows, halves)) {
        for (size_t slot = 0; slot < walk->rules_count; slot++)
            sot_reduce_leaf(geometry, walk->worker, &walk->space->leaf,
                            &(sot_leaf){&geometry->rules[slot],
                                        geometry->pruner->rules[slot].records, &lists[slot],
                                        champions[slot], box.centre, walk->rows, walk->first_row,
                                        geometry->pruner->rows.numbers + rows->first, rows->count});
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

/* False if a row is beyond the sieve's range. */
static bool place_rows(const sot_geometry *geometry, const double *rows, size_t count)
{
    const size_t dim = geometry->spec.dim;
    const sot_boxed_rows boxed = geometry->pruner->rows;
    const double per_length = 1 / geometry->length;
    bool in_range = true;
    for (size_t i = 0; i < count; i++) {
        for (size_t k = 0; k < dim; k++) {
            const double x = (rows[i * dim + k] - geometry->row_centre[k]) * per_length;
            in_range &= fabs(x) < 1e15;
            ((float *)&boxed.positions[i])[k] = (float)x;
        }
        boxed.numbers[i] = (uint32_t)i;
    }
    return in_range;
}

/* Cuts all rows into the branches that threads share, the same ones for any number of threads. */
static size_t cut_branches(const sot_geometry *geometry, size_t count, sot_row_box *branches)
{
    const size_t largest =
        sot_max_size(sot_min_size(count / 4, 2048 + count / 64), FEWEST_ROWS);
    size_t made = 1;
    branches[0] = sot_box_around(&geometry->pruner->rows, 0, count);
    for (size_t i = 0; i < made; i++) {
        sot_row_box halves[2];
        while (made < MOST_BRANCHES && branches[i].count > largest &&
               sot_box_split(&geometry->pruner->rows, &branches[i], halves)) {
            const int larger = halves[1].count > halves[0].count;
            branches[i] = halves[larger];
            branches[made++] = halves[!larger];
        }
    }
    return made;
}

static bool can_sieve(const rule_columns *columns)
{
    return columns->all.count > 0 && columns->largest_bias < 1e30;
}

bool sot_pruner_reduce(sot_geometry *geometry, const double *rows, size_t first, size_t count,
                       size_t rules_count, int threads)
{
    const struct sot_pruner *pruner = geometry->pruner;
    if (!pruner || count < FEWEST_ROWS || geometry->columns.count < FEWEST_COLUMNS)
        return false;
    sot_row_box branches[MOST_BRANCHES];
    size_t branches_count = 0;
#pragma omp parallel num_threads(threads) if (threads > 1)
    {
        const uint64_t mode = sot_flush_denormals();
#pragma omp for schedule(dynamic)
        for (size_t task = 0; task <= rules_count; task++)
            if (task > 0)
                list_columns(geometry, task - 1);
            else if (place_rows(geometry, rows + first * geometry->spec.dim, count))
                branches_count = cut_branches(geometry, count, branches);

        sot_shortlist lists[SOT_MOST_REDUCTIONS];
        size_t usable_branches = branches_count;
        for (size_t slot = 0; slot < rules_count; slot++) {
            lists[slot] = pruner->rules[slot].all;
            if (!can_sieve(&pruner->rules[slot]))
                usable_branches = 0;
        }
        const int thread = omp_get_thread_num();
        const descent walk = {geometry,
                              sot_sieve_kernels_for(geometry->isa, SOT_PRECISION_SINGLE),
                              &geometry->workers[thread],
                              &pruner->workspaces[thread],
                              rows,
                              first,
                              rules_count};
#pragma omp for schedule(dynamic) nowait
        for (size_t branch = 0; branch < usable_branches; branch++)
            descend(&walk, &branches[branch], lists, walk.space->stack, 0, SIZE_MAX);
        sot_restore_denormals(mode);
    }
    for (size_t slot = 0; slot < rules_count; slot++)
        if (!can_sieve(&pruner->rules[slot]))
            return false;
    return branches_count > 0;
}
