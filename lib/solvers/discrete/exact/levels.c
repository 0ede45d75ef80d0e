#include "lib/solvers/discrete/exact/levels.h"

#include "lib/core/random.h"
#include "lib/geometry/cost/cost.h"

#include <math.h>
#include <string.h>

enum {
    /* Longer runs make fewer levels, each a worse guess at the next. A power of two. */
    RUN = 4,
    /* A side this short is solved from nothing as quickly as from a guess. */
    FEWEST_MERGED = 48,
    /* The points of a matrix are placed by their costs to so many of the other side. */
    LANDMARKS = 8,
    /* The widest axis of a cell is judged by so many of its points. */
    PROBES = 32
};

typedef struct cloud {
    const double *positions;
    size_t dim;
} cloud;

static double coordinate(const cloud *points, uint32_t index, size_t axis)
{
    return points->positions[index * points->dim + axis];
}

static size_t widest_axis(const cloud *points, const uint32_t *indices, size_t count)
{
    const size_t stride = sot_ceil_div(count, PROBES);
    size_t widest = 0;
    double largest = 0;
    for (size_t axis = 0; axis < points->dim; axis++) {
        double width = 0;
        for (size_t k = stride; k < count; k += stride)
            width += fabs(coordinate(points, indices[k], axis) -
                          coordinate(points, indices[k - stride], axis));
        widest = width > largest ? axis : widest;
        largest = width > largest ? width : largest;
    }
    return widest;
}

/* Hoare's selection: moves the `rank` lowest along an axis to the front. */
static void select_lowest(const cloud *points, size_t axis, uint32_t *indices, size_t count,
                          ptrdiff_t rank)
{
    uint64_t pick = count;
    for (ptrdiff_t low = 0, high = (ptrdiff_t)count - 1; low < high;) {
        pick = sot_mix_bits(pick + 1);
        const double bar =
            coordinate(points, indices[low + (ptrdiff_t)(pick % (uint64_t)(high - low + 1))], axis);
        ptrdiff_t up = low;
        ptrdiff_t down = high;
        while (up <= down) {
            while (coordinate(points, indices[up], axis) < bar)
                up++;
            while (coordinate(points, indices[down], axis) > bar)
                down--;
            if (up <= down) {
                const uint32_t index = indices[up];
                indices[up++] = indices[down];
                indices[down--] = index;
            }
        }
        low = down < rank ? up : low;
        high = rank < up ? down : high;
    }
}

/* A k-d tree whose cuts fall on multiples of powers of two, so that every run is one of its cells.
 */
static void put_in_order(const cloud *points, uint32_t *indices, size_t count)
{
    if (count <= RUN)
        return;
    size_t cut = RUN;
    while (2 * cut < count)
        cut *= 2;
    select_lowest(points, widest_axis(points, indices, count), indices, count, (ptrdiff_t)cut);
    put_in_order(points, indices, cut);
    put_in_order(points, indices + cut, count - cut);
}

static sot_status order_side(const sot_pairs *pairs, const sot_ground_cost *cost, sot_side side,
                             uint32_t *indices)
{
    const sot_support *own = &pairs->sides[side];

    if (cost->kind != SOT_COST_MATRIX) {
        put_in_order(&(cloud){own->points, own->key_dim}, indices, own->count);
    } else {
        SOT_SCOPED_POOL(pool);
        double *positions = SOT_NEW(&pool, double, own->count *LANDMARKS);
        SOT_TRY(sot_pool_status(&pool));
        const sot_ground_cost seen = sot_cost_from(*cost, side);
        for (size_t k = 0; k < LANDMARKS; k++)
            for (size_t i = 0; i < own->count; i++)
                positions[i * LANDMARKS + k] =
                    sot_cost_between(&seen, own->points + i,
                                     own->other->points + k * own->other->count / LANDMARKS, 1);
        put_in_order(&(cloud){positions, LANDMARKS}, indices, own->count);
    }
    return SOT_OK;
}

static sot_status allocate(sot_level *level, sot_pool *pool)
{
    level->nodes = level->counts[SOT_SOURCE] + level->counts[SOT_TARGET];
    level->points = SOT_NEW(pool, double, sot_product(level->nodes, level->dim));
    level->masses = SOT_NEW(pool, sot_mass, level->nodes);
    return sot_pool_status(pool);
}

/* A run stands at its centre of mass; or, where a cost may not be defined there, at its heaviest.
 */
static void merge_run(const sot_level *fine, size_t first, size_t count, const sot_level *coarse,
                      size_t node)
{
    const size_t dim = fine->dim;
    size_t heaviest = first;
    for (size_t i = first; i < first + count; i++) {
        coarse->masses[node] += fine->masses[i];
        heaviest = fine->masses[i] > fine->masses[heaviest] ? i : heaviest;
    }
    const double *origin = fine->points + heaviest * dim;
    double *point = memcpy(coarse->points + node * dim, origin, dim * sizeof *point);
    if (fine->cost->kind == SOT_COST_MATRIX || fine->cost->kind == SOT_COST_CALLBACK)
        return;
    for (size_t i = first; i < first + count; i++) {
        const double share = (double)fine->masses[i] / (double)coarse->masses[node];
        for (size_t k = 0; k < dim; k++)
            point[k] += share * (fine->points[i * dim + k] - origin[k]);
    }
}

static sot_status coarsen(const sot_level *fine, sot_pool *pool, sot_level *coarse)
{
    size_t runs[2];
    *coarse = *fine;
    SOT_EACH_SIDE (side) {
        /* The shorter side waits until the longer has come down to it. */
        const size_t count = fine->counts[side];
        runs[side] =
            count > FEWEST_MERGED && RUN * count > fine->counts[sot_opposite(side)] ? RUN : 1;
        coarse->counts[side] = sot_ceil_div(count, runs[side]);
    }
    SOT_TRY(allocate(coarse, pool));
    SOT_EACH_SIDE (side)
        for (size_t i = 0, first = 0; i < coarse->counts[side]; i++, first += runs[side])
            merge_run(fine, sot_first_node(fine, side) + first,
                      sot_min_size(runs[side], fine->counts[side] - first), coarse,
                      sot_first_node(coarse, side) + i);
    return SOT_OK;
}

static void list_in_order(const sot_levels *levels)
{
    SOT_EACH_SIDE (side)
        for (size_t i = 0; i < levels->at->counts[side]; i++)
            levels->indices[sot_first_node(levels->at, side) + i] = (uint32_t)i;
}

static void fill_finest(const sot_levels *levels, const sot_pairs *pairs, const sot_mass *masses)
{
    const sot_level *level = levels->at;
    const size_t dim = level->dim;
    SOT_EACH_SIDE (side) {
        const size_t first = sot_first_node(level, side);
        for (size_t node = first; node < first + level->counts[side]; node++) {
            memcpy(level->points + node * dim,
                   pairs->sides[side].points + levels->indices[node] * dim, dim * sizeof(double));
            level->masses[node] = masses[first + levels->indices[node]];
        }
    }
}

sot_status sot_levels_create(const sot_pairs *pairs, const sot_ground_cost *cost, sot_pool *pool,
                             sot_levels *levels)
{
    sot_level *level = levels->at;
    *level =
        (sot_level){.cost = cost,
                    .dim = pairs->problem->dim,
                    .counts = {pairs->sides[SOT_SOURCE].count, pairs->sides[SOT_TARGET].count}};
    SOT_TRY(allocate(level, pool));
    sot_mass *masses = SOT_NEW(pool, sot_mass, level->nodes);
    levels->indices = SOT_NEW(pool, uint32_t, level->nodes);
    SOT_TRY(sot_pool_status(pool));
    sot_masses_from(pairs, masses);
    list_in_order(levels);
    SOT_EACH_SIDE (side)
        SOT_TRY(order_side(pairs, cost, side, levels->indices + sot_first_node(level, side)));
    fill_finest(levels, pairs, masses);

    for (; sot_max_size(level->counts[0], level->counts[1]) > FEWEST_MERGED; level++)
        SOT_TRY(coarsen(level, pool, level + 1));
    levels->count = (size_t)(level - levels->at) + 1;
    /* A matrix is read much faster in the order in which it is stored. */
    if (cost->kind == SOT_COST_MATRIX) {
        list_in_order(levels);
        fill_finest(levels, pairs, masses);
    }
    return SOT_OK;
}

double sot_level_cost(const sot_level *level, size_t node, size_t other)
{
    const size_t dim = level->dim;
    return sot_cost_between(level->cost, level->points + sot_min_size(node, other) * dim,
                            level->points + sot_max_size(node, other) * dim, dim);
}
