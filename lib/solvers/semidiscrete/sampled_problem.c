#include "lib/solvers/semidiscrete/sampled_problem.h"

#include "lib/core/halt.h"
#include "lib/geometry/cost/cost.h"

#include <math.h>
#include <string.h>

extern const sot_solver_ops sot_exact_ops, sot_sinkhorn_ops, sot_semi_dual_ops;

/* The samples are noisier than this, and a regularised solve that needs more steps is given up. */
static const double TOLERANCE = 1e-4;
enum { MOST_STEPS = 1000 };

static sot_status find_means(const sot_solver_ops *ops, void *solver, const sot_problem *sampled,
                             sot_pool *pool, double *means)
{
    const sot_cloud *rows = &sampled->sides[SOT_SOURCE];
    const size_t atoms = sampled->sides[SOT_TARGET].count;
    const size_t dim = sampled->dim;
    uint32_t *columns = SOT_NEW(pool, uint32_t, atoms);
    double *masses = SOT_NEW(pool, double, atoms);
    double *totals = SOT_NEW(pool, double, atoms);
    SOT_TRY(sot_pool_status(pool));
    memset(means, 0, atoms * dim * sizeof *means);
    for (size_t row = 0; row < rows->count; row++) {
        size_t count = 0;
        SOT_TRY(ops->plan_row(solver, row, columns, masses, &count));
        for (size_t entry = 0; entry < count; entry++) {
            double *mean = means + columns[entry] * dim;
            const double share = masses[entry] / (totals[columns[entry]] += masses[entry]);
            for (size_t k = 0; k < dim; k++)
                mean[k] += share * (rows->points[row * dim + k] - mean[k]);
        }
    }
    return SOT_OK;
}

static sot_status run(const sot_solver_ops *ops, void *solver, const sot_problem *sampled,
                      sot_pool *pool, sot_sampled_answer *answer)
{
    sot_standing standing = ops->standing(solver);
    while (standing.error_bound > TOLERANCE && !standing.stalled &&
           standing.iterations < MOST_STEPS) {
        SOT_TRY(sot_check_halt());
        SOT_TRY(ops->step(solver, &(sot_batch){0}));
        standing = ops->standing(solver);
    }
    answer->solved = standing.error_bound <= TOLERANCE;
    if (answer->means)
        SOT_TRY(find_means(ops, solver, sampled, pool, answer->means));
    if (answer->potential)
        return ops->potential(solver, SOT_TARGET, answer->potential);
    sot_report report = {0};
    SOT_TRY(ops->report(solver, &report));
    for (size_t i = 0; i < report.figures_count; i++)
        if (strcmp(report.figures[i].name, "value_upper") == 0)
            answer->upper = report.figures[i].value;
    return SOT_OK;
}

/* A discrete method takes a matrix whole, so the rows that were drawn become one. */
static sot_status tabulate(sot_problem *sampled, sot_pool *pool)
{
    sot_cloud *rows = &sampled->sides[SOT_SOURCE];
    const sot_cloud *columns = &sampled->sides[SOT_TARGET];
    double *matrix = SOT_NEW(pool, double, sot_product(rows->count, columns->count));
    double *indices = SOT_NEW(pool, double, rows->count);
    SOT_TRY(sot_pool_status(pool));
    for (size_t i = 0; i < rows->count; i++) {
        indices[i] = (double)i;
        for (size_t j = 0; j < columns->count; j++)
            matrix[i * columns->count + j] =
                sot_cost_between(&sampled->cost, rows->points + i, columns->points + j, 1);
    }
    rows->points = indices;
    sampled->cost = (sot_ground_cost){
        .kind = SOT_COST_MATRIX, .matrix = matrix, .matrix_columns = columns->count};
    return SOT_OK;
}

sot_status sot_solve_sampled(const sot_problem *problem, const sot_cloud *samples,
                             const sot_cloud *atoms, const double *weights, double epsilon,
                             sot_sampled_answer *answer)
{
    SOT_SCOPED_POOL(pool);
    const size_t count = samples->count;
    const double *masses =
        samples->weights ? samples->weights : sot_pool_filled(&pool, count, 1 / (double)count);
    SOT_TRY(sot_pool_status(&pool));
    const sot_options *given = problem->options;
    const sot_options options = {.size = sizeof options,
                                 .epsilon = epsilon,
                                 .relative_epsilon = SOT_AUTO,
                                 .reg = given->reg,
                                 .group_weight = SOT_AUTO,
                                 .tol = TOLERANCE,
                                 .bracket = true};
    sot_problem sampled = *problem;
    sampled.options = &options;
    sampled.saved_epsilon = 0;
    sampled.sides[SOT_SOURCE] = (sot_cloud){count, samples->points, masses, 1, 0, count};
    sampled.sides[SOT_TARGET] = *atoms;
    sampled.sides[SOT_TARGET].weights = weights;
    const sot_solver_ops *ops = epsilon == 0                    ? &sot_exact_ops
                                : given->reg == SOT_REG_ENTROPY ? &sot_sinkhorn_ops
                                                                : &sot_semi_dual_ops;
    answer->upper = INFINITY;
    answer->solved = false;
    void *solver = NULL;
    sot_status status = problem->cost.matrix ? tabulate(&sampled, &pool) : SOT_OK;
    if (status == SOT_OK)
        status = ops->create(&sampled, &solver);
    if (status == SOT_OK) {
        status = run(ops, solver, &sampled, &pool, answer);
        ops->destroy(solver);
    }
    answer->solved &= status == SOT_OK;
    return status == SOT_ERROR_MEMORY ? status : sot_halt_status();
}
