#include "lib/solvers/discrete/exact/empty_points.h"

#include "lib/geometry/cost/cost.h"

#include <math.h>

/* Up to so many pairs, the time saved by the kernels is not worth their rounding. */
enum { PLAIN_PAIRS = 1 << 24 };

typedef struct extension {
    const sot_problem *problem;
    sot_ground_cost cost;
    const sot_cloud *own, *other;
    const double *given; /* -INFINITY where it is not known yet */
    double *potential;   /* likewise */
} extension;

/* Unlike the kernels, it also takes costs near the largest double. */
static void extend_plainly(const extension *task)
{
    const size_t dim = task->problem->dim;
    for (size_t i = 0; i < task->own->count; i++) {
        if (task->potential[i] > -INFINITY)
            continue;
        double least = INFINITY;
        for (size_t j = 0; j < task->other->count; j++) {
            const double net_cost = sot_cost_between(&task->cost, task->own->points + i * dim,
                                                     task->other->points + j * dim, dim) -
                                    task->given[j];
            least = net_cost < least ? net_cost : least;
        }
        task->potential[i] = least < INFINITY ? fmax(least, -DBL_MAX) : 0;
    }
}

static sot_status extend_by_kernels(const extension *task, const double *centre, sot_pool *pool)
{
    const size_t columns = task->other->count;
    double *ones = SOT_NEW(pool, double, columns);
    double *transform = SOT_NEW(pool, double, task->own->count);
    SOT_TRY(sot_pool_status(pool));
    for (size_t j = 0; j < columns; j++)
        ones[j] = 1;
    const sot_geometry_spec spec = {task->cost, task->problem->dim, columns, task->own->count,
                                    task->problem->threads};
    sot_geometry *geometry = NULL;
    SOT_TRY(sot_geometry_create(&spec, &geometry));
    sot_geometry_set_columns(geometry, task->other->points, columns, centre, SOT_PRECISION_DOUBLE);
    const sot_reduction rule = {.potential = task->given, .weights = ones, .transform = transform};
    const sot_status status =
        sot_geometry_reduce(geometry, task->own->points, task->own->count, &rule, 1);
    sot_geometry_free(geometry);
    for (size_t i = 0; i < task->own->count; i++)
        if (task->potential[i] == -INFINITY)
            task->potential[i] = transform[i] < INFINITY ? transform[i] : 0;
    return status;
}

sot_status sot_potentials_of_all(const sot_pairs *pairs, double *const of_lines[2],
                                 double *const of_all[2])
{
    const sot_problem *problem = pairs->problem;
    SOT_EACH_SIDE (side) {
        for (size_t i = 0; i < problem->sides[side].count; i++)
            of_all[side][i] = -INFINITY;
        for (size_t i = 0; i < pairs->sides[side].count; i++)
            of_all[side][pairs->sides[side].origin[i]] = of_lines[side][i];
    }
    sot_pool pool = {0};
    sot_status status = SOT_OK;
    SOT_EACH_SIDE (side) {
        const sot_side other = sot_opposite(side);
        const extension task = {problem,
                                pairs->sides[side].cost,
                                &problem->sides[side],
                                &problem->sides[other],
                                of_all[other],
                                of_all[side]};
        const size_t empty = task.own->count - pairs->sides[side].count;
        if (problem->cost.matrix || empty * task.other->count <= PLAIN_PAIRS)
            extend_plainly(&task);
        else if (status == SOT_OK)
            status = extend_by_kernels(&task, pairs->sides[side].centre, &pool);
    }
    sot_pool_free(&pool);
    return status;
}
