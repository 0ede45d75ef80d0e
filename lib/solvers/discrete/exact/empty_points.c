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

static sot_status extend_by_kernels(const extension *task, const double *centre)
{
    SOT_SCOPED_POOL(pool);
    const sot_reduction rule = {.potential = task->given,
                                .weights = sot_pool_filled(&pool, task->other->count, 1),
                                .transform = SOT_NEW(&pool, double, task->own->count)};
    const sot_geometry_spec spec = {task->cost, task->problem->dim, task->other->count,
                                    task->own->count, task->problem->threads};
    sot_geometry *geometry = NULL;
    SOT_TRY(sot_geometry_over(&pool, spec, task->other->points, centre, &geometry));
    SOT_TRY(sot_geometry_reduce(geometry, task->own->points, task->own->count, &rule, 1));
    for (size_t i = 0; i < task->own->count; i++)
        if (task->potential[i] == -INFINITY)
            task->potential[i] = rule.transform[i] < INFINITY ? rule.transform[i] : 0;
    return SOT_OK;
}

sot_status sot_potentials_of_all(const sot_pairs *pairs, double *const of_support[2],
                                 double *const of_all[2])
{
    const sot_problem *problem = pairs->problem;
    SOT_EACH_SIDE (side) {
        for (size_t i = 0; i < problem->sides[side].count; i++)
            of_all[side][i] = -INFINITY;
        for (size_t i = 0; i < pairs->sides[side].count; i++)
            of_all[side][pairs->sides[side].origin[i]] = of_support[side][i];
    }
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
        else
            SOT_TRY(extend_by_kernels(&task, pairs->sides[side].centre));
    }
    return SOT_OK;
}
