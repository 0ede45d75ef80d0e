#include "lib/solvers/discrete/relaxed/dense_plan.h"

#include <string.h>

/* L-BFGS-B holds some thirty numbers an entry, which makes this 8 GiB. */
enum { MOST_ENTRIES = 1 << 25 };

sot_status sot_dense_plan_create(sot_relaxed_problem *problem, sot_pool *pool, sot_dense_plan *plan)
{
    const size_t rows = problem->pairs.sides[SOT_SOURCE].count;
    const size_t columns = problem->pairs.sides[SOT_TARGET].count;
    if (rows * columns > MOST_ENTRIES)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "⟦textbook⟧ holds the whole plan, and %zu x %zu is too large for that",
                        rows, columns);
    *plan = (sot_dense_plan){.problem = problem,
                             .rows = rows,
                             .columns = columns,
                             .costs = SOT_NEW(pool, double, rows *columns),
                             .mass = SOT_NEW(pool, double, rows *columns),
                             .indices = SOT_NEW(pool, uint32_t, rows)};
    SOT_TRY(sot_pool_status(pool));
    for (size_t j = 0; j < columns; j++)
        memmove(plan->costs + j * rows,
                sot_pairs_row(&problem->pairs, SOT_TARGET, j, plan->costs + j * rows),
                rows * sizeof(double));
    for (size_t i = 0; i < rows; i++)
        plan->indices[i] = (uint32_t)i;
    return SOT_OK;
}

double sot_dense_plan_fit_potentials(const sot_dense_plan *plan, const double *mass)
{
    const sot_relaxed_problem *problem = plan->problem;
    const sot_row_kernels *kernels = problem->pairs.kernels;
    double *const *potential = problem->potential;
    /* The potentials first hold the marginals. */
    memset(potential[SOT_SOURCE], 0, plan->rows * sizeof(double));
    for (size_t j = 0; j < plan->columns; j++) {
        kernels->add_scaled(potential[SOT_SOURCE], 1, mass + j * plan->rows, plan->rows);
        potential[SOT_TARGET][j] = kernels->sum(mass + j * plan->rows, plan->rows);
    }
    double penalties = 0;
    SOT_EACH_SIDE (side)
        for (size_t k = 0; k < problem->pairs.sides[side].count; k++) {
            const sot_marginal_penalty penalty = problem->penalties[side];
            const double weight = problem->pairs.sides[side].weights[k];
            penalties += sot_penalty_value(penalty, weight, potential[side][k]);
            potential[side][k] = penalty.inverse_penalty > 0
                                     ? sot_penalty_potential(penalty, weight, potential[side][k])
                                     : kernels->least_net_cost(plan->costs + k * plan->rows,
                                                               potential[SOT_SOURCE], plan->rows);
        }
    return penalties;
}

sot_status sot_dense_plan_read(void *plan, size_t column, sot_sparse_entries *entries)
{
    const sot_dense_plan *self = plan;
    *entries = (sot_sparse_entries){self->rows, self->indices, self->mass + column * self->rows};
    return SOT_OK;
}

double sot_dense_plan_transport_cost(const void *plan)
{
    const sot_dense_plan *self = plan;
    double sum = 0;
    for (size_t k = 0; k < self->rows * self->columns; k++)
        if (self->mass[k] > 0)
            sum += self->mass[k] * self->costs[k];
    return sum;
}

void sot_dense_plan_describe(void *plan, const sot_state_visitor *visitor)
{
    sot_dense_plan *self = plan;
    sot_state_array(visitor, "plan", SOT_FIELD_FLOAT64, self->mass, self->rows * self->columns);
}
