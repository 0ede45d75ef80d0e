#include "lib/solvers/discrete/pairs.h"

#include "lib/core/halt.h"
#include "lib/core/tasks.h"
#include "lib/geometry/cost/cost.h"

#include <math.h>
#include <string.h>

enum {
    CACHE_LIMIT = 1 << 26, /* costs kept, in all: 512 MiB */
    /* Blocks that stay in cache, and are long enough to reuse what they load. */
    FILL_ROWS = 32,
    TRANSPOSE_BLOCK = 32
};

static sot_status gather_side(sot_pairs *pairs, sot_side side, const sot_pairs_spec *spec,
                              sot_pool *pool)
{
    const sot_cloud *cloud = &pairs->problem->sides[side];
    const size_t dim = pairs->problem->dim;
    if (cloud->count > INT32_MAX / 2)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "%zu points are too many for a discrete method",
                        cloud->count);
    size_t *origin = SOT_NEW(pool, size_t, cloud->count);
    double *weights = SOT_NEW(pool, double, cloud->count);
    double *relative = SOT_NEW(pool, double, cloud->count);
    sot_support *support = &pairs->sides[side];
    *support = (sot_support){.origin = origin,
                             .points = cloud->points,
                             .weights = weights,
                             .relative_weights = relative,
                             .least_weight = INFINITY};
    SOT_TRY(sot_pool_status(pool));
    /* Lighter points would make products of two weights underflow, and change no sum. */
    const double negligible = 0x1p-400;
    for (size_t i = 0; i < cloud->count; i++)
        if (pairs->is_cut_off[side] && pairs->is_cut_off[side][i]) {
            support->cut_off_weight += cloud->weights[i];
        } else if (cloud->weights[i] > negligible || spec->keeps_empty[side]) {
            const double weight = cloud->weights[i] * (spec->raw_masses ? cloud->mass : 1);
            origin[support->count] = i;
            weights[support->count++] = weight;
            support->least_weight = fmin(support->least_weight, weight);
            support->largest_weight = fmax(support->largest_weight, weight);
        }
    for (size_t i = 0; i < support->count; i++)
        relative[i] = weights[i] / support->largest_weight;
    if (support->count == cloud->count)
        return SOT_OK;
    double *points = SOT_NEW(pool, double, sot_product(support->count, dim));
    SOT_TRY(sot_pool_status(pool));
    for (size_t i = 0; i < support->count; i++)
        memcpy(points + i * dim, cloud->points + origin[i] * dim, dim * sizeof *points);
    support->points = points;
    return SOT_OK;
}

sot_status sot_pairs_part(const sot_pairs *pairs, sot_side side, size_t rows,
                          const double *column_keys, size_t columns, sot_pool *pool,
                          sot_geometry **geometry)
{
    const sot_geometry_spec spec = {.cost = pairs->sides[side].cost,
                                    .dim = pairs->key_dim,
                                    .columns = columns,
                                    .rows = rows,
                                    .threads = pairs->problem->threads};
    return sot_geometry_over(pool, spec, column_keys, pairs->sides[side].centre, geometry);
}

sot_status sot_pairs_outside(const sot_pairs *pairs, sot_side side, size_t rows, sot_side against,
                             sot_pool *pool, sot_geometry **geometry)
{
    const sot_geometry_spec spec = {.cost = sot_cost_from(pairs->problem->cost, side),
                                    .dim = pairs->problem->dim,
                                    .columns = pairs->sides[against].count,
                                    .rows = rows,
                                    .threads = pairs->problem->threads};
    return sot_geometry_over(pool, spec, pairs->sides[against].points, pairs->sides[side].centre,
                             geometry);
}

/* Whether reading a cost from memory beats computing it again. */
static bool is_dear(const sot_problem *problem)
{
    switch (problem->cost.kind) {
    case SOT_COST_MATRIX:
        return false;
    case SOT_COST_CALLBACK:
    case SOT_COST_POWER:
        return true;
    case SOT_COST_L1:
        return problem->dim >= 8;
    default:
        return problem->dim >= 16;
    }
}

typedef struct filling {
    const sot_pairs *pairs;
    sot_geometry *geometry;
    double *matrix;
} filling;

static void fill_rows(void *data, size_t task, int worker)
{
    if (sot_is_halted())
        return;
    const filling *work = data;
    const sot_support *rows = &work->pairs->sides[SOT_SOURCE];
    const size_t first = task * FILL_ROWS;
    sot_geometry_costs(work->geometry, worker, rows->points + first * work->pairs->problem->dim,
                       sot_min_size(FILL_ROWS, rows->count - first),
                       work->matrix + first * work->pairs->sides[SOT_TARGET].count);
}

static sot_status fill_matrix(const sot_pairs *pairs, double *matrix)
{
    SOT_SCOPED_POOL(pool);
    sot_geometry *geometry = NULL;
    SOT_TRY(sot_pairs_outside(pairs, SOT_SOURCE, FILL_ROWS, SOT_TARGET, &pool, &geometry));
    sot_run_tasks(pairs->problem->threads, sot_ceil_div(pairs->sides[SOT_SOURCE].count, FILL_ROWS),
                  fill_rows, &(filling){pairs, geometry, matrix});
    return sot_halt_status();
}

static sot_ground_cost matrix_cost(const double *matrix, size_t columns)
{
    return (sot_ground_cost){.kind = SOT_COST_MATRIX, .matrix = matrix, .matrix_columns = columns};
}

static sot_status keep_costs(sot_pairs *pairs, sot_pool *pool)
{
    sot_support *sides = pairs->sides;
    const size_t longer = sot_max_size(sides[SOT_SOURCE].count, sides[SOT_TARGET].count);
    if (!pairs->kept)
        pairs->kept = SOT_NEW(pool, double, sides[SOT_SOURCE].count *sides[SOT_TARGET].count);
    double *matrix = pairs->kept;
    double *numbers = SOT_NEW(pool, double, longer);
    SOT_TRY(sot_pool_status(pool));
    SOT_TRY(fill_matrix(pairs, matrix));
    for (size_t i = 0; i < longer; i++)
        numbers[i] = (double)i;
    pairs->key_dim = 1;
    sides[SOT_SOURCE].keys = sides[SOT_TARGET].keys = numbers;
    sides[SOT_SOURCE].cost = matrix_cost(matrix, sides[SOT_TARGET].count);
    sides[SOT_TARGET].cost = sot_cost_transposed(sides[SOT_SOURCE].cost);
    return SOT_OK;
}

/* Gives the columns of a matrix a contiguous copy, if there is room. */
static sot_status keep_columns(sot_pairs *pairs, sot_pool *pool)
{
    const sot_support *source = &pairs->sides[SOT_SOURCE];
    const double *matrix = source->cost.matrix;
    const size_t rows = (size_t)source->keys[source->count - 1] + 1;
    const size_t columns = source->cost.matrix_columns;
    if (sot_product(rows, columns) > CACHE_LIMIT / 2)
        return SOT_OK;
    double *transposed = SOT_NEW(pool, double, rows *columns);
    SOT_TRY(sot_pool_status(pool));
    for (size_t first = 0; first < rows; first += TRANSPOSE_BLOCK)
        for (size_t j = 0; j < columns; j++)
            for (size_t i = first; i < sot_min_size(first + TRANSPOSE_BLOCK, rows); i++)
                transposed[j * rows + i] = matrix[i * columns + j];
    pairs->sides[SOT_TARGET].cost = matrix_cost(transposed, rows);
    return SOT_OK;
}

static sot_status refuse_cut_off(const sot_pairs *pairs, sot_side side, size_t index)
{
    return SOT_FAIL(SOT_ERROR_INPUT,
                    "the problem is infeasible: %s %zu of the costs forbids every %s point that "
                    "has weight",
                    side == SOT_SOURCE ? "row" : "column", pairs->sides[side].origin[index] + 1,
                    side == SOT_SOURCE ? "target" : "source");
}

static sot_status note_cut_off(sot_pairs *pairs, const sot_pairs_spec *spec, sot_side side,
                               size_t index, sot_pool *pool)
{
    if (!spec->relaxed[side])
        return refuse_cut_off(pairs, side, index);
    if (!spec->drops_cut_off)
        return SOT_OK;
    if (!pairs->is_cut_off[side])
        pairs->is_cut_off[side] = SOT_NEW(pool, bool, pairs->problem->sides[side].count);
    SOT_TRY(sot_pool_status(pool));
    pairs->is_cut_off[side][pairs->sides[side].origin[index]] = true;
    return SOT_OK;
}

/* Looks at every cost that the user supplies, for forbidden pairs and for what is no cost. */
static sot_status survey(sot_pairs *pairs, const sot_pairs_spec *spec, sot_pool *pool)
{
    const sot_support *sides = pairs->sides;
    double *buffer = SOT_NEW(pool, double, sides[SOT_TARGET].count);
    bool *reached[2] = {SOT_NEW(pool, bool, sides[SOT_SOURCE].count),
                        SOT_NEW(pool, bool, sides[SOT_TARGET].count)};
    SOT_TRY(sot_pool_status(pool));
    double least = INFINITY;
    double largest = -INFINITY;
    for (size_t i = 0; i < sides[SOT_SOURCE].count; i++) {
        if (sot_is_halted_at(i, sides[SOT_TARGET].count))
            return sot_halt_status();
        const double *costs = sot_pairs_row(pairs, SOT_SOURCE, i, buffer);
        for (size_t j = 0; j < sides[SOT_TARGET].count; j++)
            if (isfinite(costs[j])) {
                reached[SOT_SOURCE][i] = reached[SOT_TARGET][j] = true;
                least = costs[j] < least ? costs[j] : least;
                largest = costs[j] > largest ? costs[j] : largest;
                sot_huge_costs_note(&pairs->huge, costs[j]);
            } else if (costs[j] > 0) {
                pairs->has_forbidden = true;
            } else {
                return SOT_FAIL(SOT_ERROR_NUMERIC,
                                "the cost from source row %zu to target row %zu is %s",
                                sides[SOT_SOURCE].origin[i] + 1, sides[SOT_TARGET].origin[j] + 1,
                                isnan(costs[j]) ? "not a number" : "minus infinity");
            }
    }
    pairs->least_cost = least;
    pairs->largest_cost = largest;
    if (spec->drops_cut_off && least == INFINITY)
        return SOT_FAIL(SOT_ERROR_INPUT, "the costs forbid every pair of points that have weight");
    SOT_EACH_SIDE (side)
        for (size_t index = 0; index < sides[side].count; index++)
            if (!reached[side][index])
                SOT_TRY(note_cut_off(pairs, spec, side, index, pool));
    return SOT_OK;
}

static sot_status open_side(sot_pairs *pairs, sot_side side, const sot_pairs_spec *spec,
                            sot_pool *pool)
{
    sot_support *support = &pairs->sides[side];
    SOT_TRY(gather_side(pairs, side, spec, pool));
    support->centre = SOT_NEW(pool, double, pairs->problem->dim);
    SOT_TRY(sot_pool_status(pool));
    sot_cloud_centre(&pairs->problem->sides[side], pairs->problem->dim, support->centre);
    return SOT_OK;
}

/* Sets up the ways from each side to the problem's costs. */
static sot_status connect_sides(sot_pairs *pairs, const sot_pairs_spec *spec, sot_pool *pool)
{
    const sot_problem *problem = pairs->problem;
    sot_support *sides = pairs->sides;
    pairs->key_dim = problem->dim;
    SOT_EACH_SIDE (side) {
        sides[side].keys = sides[side].points;
        sides[side].cost = sot_cost_from(pairs->problem->cost, side);
        sides[side].precision = SOT_PRECISION_DOUBLE;
    }
    if (!spec->bare && is_dear(problem) &&
        sides[SOT_SOURCE].count * sides[SOT_TARGET].count <= CACHE_LIMIT)
        SOT_TRY(keep_costs(pairs, pool));
    if (spec->reads_columns && sides[SOT_SOURCE].cost.kind == SOT_COST_MATRIX)
        SOT_TRY(keep_columns(pairs, pool));
    SOT_EACH_SIDE (side) {
        const sot_support *other = sides[side].other = &sides[sot_opposite(side)];
        sides[side].key_dim = pairs->key_dim;
        if (!spec->bare || (sot_cost_is_supplied(&problem->cost) && side == SOT_SOURCE))
            SOT_TRY(sot_pairs_part(pairs, side, sides[side].count, other->keys, other->count, pool,
                                   &sides[side].geometry));
    }
    return SOT_OK;
}

/* No built-in cost exceeds that across the box of all points, nor a cosine cost 2. */
static sot_status bound_costs(sot_pairs *pairs, sot_pool *pool)
{
    const size_t dim = pairs->problem->dim;
    double *low = sot_pool_copy(pool, pairs->sides[SOT_SOURCE].points, dim, sizeof *low);
    double *high = sot_pool_copy(pool, pairs->sides[SOT_SOURCE].points, dim, sizeof *high);
    SOT_TRY(sot_pool_status(pool));
    SOT_EACH_SIDE (side)
        for (size_t i = 0; i < pairs->sides[side].count; i++)
            for (size_t k = 0; k < dim; k++) {
                const double x = pairs->sides[side].points[i * dim + k];
                low[k] = x < low[k] ? x : low[k];
                high[k] = x > high[k] ? x : high[k];
            }
    const sot_ground_cost *cost = &pairs->problem->cost;
    pairs->largest_cost =
        cost->kind == SOT_COST_COSINE ? 2 : fmin(sot_cost_between(cost, low, high, dim), DBL_MAX);
    return SOT_OK;
}

sot_status sot_pairs_open(sot_pairs *pairs, const sot_problem *problem, const sot_pairs_spec *spec,
                          sot_pool *pool)
{
    *pairs = (sot_pairs){.problem = problem, .huge = sot_huge_costs_start(problem)};
    const sot_cloud *clouds = problem->sides;
    pairs->kernels = sot_row_kernels_for(sot_isa_chosen(), SOT_PRECISION_DOUBLE);
    SOT_EACH_SIDE (side)
        SOT_TRY(open_side(pairs, side, spec, pool));
    if (!spec->bare) {
        SOT_TRY(sot_cost_spread(&problem->cost, problem->dim, &clouds[SOT_SOURCE],
                                &clouds[SOT_TARGET], &pairs->spread));
        SOT_TRY(sot_cost_huge(&problem->cost, problem->dim, &clouds[SOT_SOURCE],
                              &clouds[SOT_TARGET], &pairs->huge.bound));
    }
    SOT_TRY(connect_sides(pairs, spec, pool));
    if (!sot_cost_is_supplied(&problem->cost))
        return bound_costs(pairs, pool);
    SOT_TRY(survey(pairs, spec, pool));
    if (!pairs->is_cut_off[SOT_SOURCE] && !pairs->is_cut_off[SOT_TARGET])
        return SOT_OK;
    SOT_EACH_SIDE (side)
        SOT_TRY(open_side(pairs, side, spec, pool));
    return connect_sides(pairs, spec, pool);
}

sot_status sot_pairs_lower_huge(sot_pairs *pairs, const sot_pairs_spec *spec, double resolution,
                                double largest_gain, sot_pool *pool)
{
    const size_t points = pairs->sides[SOT_SOURCE].count + pairs->sides[SOT_TARGET].count;
    const double detour = pairs->huge.largest_ordinary - fmin(pairs->least_cost, 0) + largest_gain;
    if (!sot_huge_costs_lower(&pairs->huge, pairs->largest_cost, resolution, detour, points))
        return SOT_OK;
    pairs->problem = &pairs->huge.lowered;
    pairs->largest_cost = sot_lowered_cost(&pairs->huge, pairs->largest_cost);
    return connect_sides(pairs, spec, pool);
}

double sot_pairs_given_cost(const sot_pairs *pairs, size_t row, size_t column)
{
    const sot_problem *given = pairs->huge.given;
    return sot_cost_between(&given->cost, pairs->sides[SOT_SOURCE].points + row * given->dim,
                            pairs->sides[SOT_TARGET].points + column * given->dim, given->dim);
}

sot_geometry *sot_pairs_geometry(sot_pairs *pairs, sot_side side, sot_precision precision)
{
    sot_support *support = &pairs->sides[side];
    const sot_support *other = &pairs->sides[sot_opposite(side)];
    if (support->precision != precision)
        sot_geometry_set_columns(support->geometry, other->keys, other->count, support->centre,
                                 precision);
    support->precision = precision;
    return support->geometry;
}

const double *sot_support_costs(const void *side, int worker, size_t index, double *buffer)
{
    const sot_support *support = side;
    const sot_ground_cost *cost = &support->cost;
    if (cost->kind == SOT_COST_MATRIX && !cost->transposed &&
        support->other->count == cost->matrix_columns)
        return cost->matrix + (size_t)support->keys[index] * cost->matrix_columns;
    sot_geometry_costs(support->geometry, worker, support->keys + index * support->key_dim, 1,
                       buffer);
    return buffer;
}

const double *sot_pairs_row(sot_pairs *pairs, sot_side side, size_t index, double *buffer)
{
    sot_pairs_geometry(pairs, side, SOT_PRECISION_DOUBLE);
    return sot_support_costs(&pairs->sides[side], 0, index, buffer);
}

sot_status sot_pairs_reduce(sot_pairs *pairs, sot_side side, sot_precision precision,
                            sot_reduction rule)
{
    rule.weights = rule.weights ? rule.weights : pairs->sides[sot_opposite(side)].weights;
    return sot_geometry_reduce(sot_pairs_geometry(pairs, side, precision), pairs->sides[side].keys,
                               pairs->sides[side].count, &rule, 1);
}
