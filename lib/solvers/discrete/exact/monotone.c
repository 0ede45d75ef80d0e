#include "lib/solvers/discrete/exact/monotone.h"

#include "lib/geometry/cost/cost.h"

#include <math.h>
#include <stdlib.h>

typedef struct point {
    double position;
    uint32_t index;
    sot_mass mass;
} point;

bool sot_monotone_applies(const sot_ground_cost *cost, size_t dim)
{
    const sot_cost kind = cost->kind;
    return dim == 1 && (kind == SOT_COST_SQEUCLIDEAN || kind == SOT_COST_EUCLIDEAN ||
                        kind == SOT_COST_L1 || (kind == SOT_COST_POWER && cost->power >= 1));
}

static int compare_points(const void *left, const void *right)
{
    const point *a = left;
    const point *b = right;
    return a->position != b->position ? (a->position > b->position) - (a->position < b->position)
                                      : (a->index > b->index) - (a->index < b->index);
}

static double cost_of(const sot_pairs *pairs, const point *row, const point *column)
{
    return sot_cost_between(&pairs->problem->cost, &row->position, &column->position, 1);
}

/* Walks down the staircase of the plan, along which u + v = c. Where a row and a column end
 * together, the next v may lie anywhere between the two ways round the corner. It stays as near the
 * last as it can, so that a gap that no mass crosses costs no digits. */
static void walk(const sot_pairs *pairs, const point *rows, const point *columns,
                 sot_sparse_plan *plan)
{
    const point *const last[2] = {rows + pairs->sides[SOT_SOURCE].count - 1,
                                  columns + pairs->sides[SOT_TARGET].count - 1};
    const point *row = rows;
    const point *column = columns;
    sot_mass unsent = row->mass;
    sot_mass unfilled = column->mass;
    double v = 0;
    for (;;) {
        const double cost = cost_of(pairs, row, column);
        const double u = plan->potentials[SOT_SOURCE][row->index] = cost - v;
        plan->potentials[SOT_TARGET][column->index] = v;
        /* The last point of a side makes up for the rounding that was left out on the way. */
        if (row == last[SOT_SOURCE] && unsent < unfilled)
            unsent = unfilled;
        else if (column == last[SOT_TARGET] && unfilled < unsent)
            unfilled = unsent;
        const sot_mass amount = unsent < unfilled ? unsent : unfilled;
        sot_sparse_plan_add(plan, (sot_shipment){row->index, column->index, 0, cost}, amount,
                            row->mass, column->mass);
        if (row == last[SOT_SOURCE] && column == last[SOT_TARGET])
            return;
        unsent -= amount;
        unfilled -= amount;
        const bool row_ends = row != last[SOT_SOURCE] && sot_is_rounding(unsent, row->mass);
        const bool column_ends =
            column != last[SOT_TARGET] && sot_is_rounding(unfilled, column->mass);
        if (column_ends) {
            const double highest = cost_of(pairs, row, column + 1) - u;
            const double lowest =
                row_ends
                    ? v + (cost_of(pairs, row + 1, column + 1) - cost_of(pairs, row + 1, column))
                    : highest;
            v = fmin(fmax(v, lowest), highest);
            unfilled = (++column)->mass;
        }
        if (row_ends)
            unsent = (++row)->mass;
    }
}

sot_status sot_monotone_solve(const sot_pairs *pairs, sot_sparse_plan *plan)
{
    const size_t rows = pairs->sides[SOT_SOURCE].count;
    const size_t nodes = rows + pairs->sides[SOT_TARGET].count;
    SOT_SCOPED_POOL(pool);
    point *points = SOT_NEW(&pool, point, nodes);
    sot_mass *masses = SOT_NEW(&pool, sot_mass, nodes);
    SOT_TRY(sot_pool_status(&pool));
    sot_masses_from(pairs, masses);
    SOT_EACH_SIDE (side) {
        const sot_support *support = &pairs->sides[side];
        const size_t first = side == SOT_SOURCE ? 0 : rows;
        for (size_t i = 0; i < support->count; i++)
            points[first + i] = (point){support->points[i], (uint32_t)i, masses[first + i]};
        qsort(points + first, support->count, sizeof *points, compare_points);
    }
    walk(pairs, points, points + rows, plan);
    return SOT_OK;
}
