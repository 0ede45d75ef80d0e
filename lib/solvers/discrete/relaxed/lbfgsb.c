/* The paper's method for the relaxed problem: L-BFGS-B over every entry of the plan. An iteration
 * is one run of it. */
#include "lib/solvers/discrete/bounded.h"
#include "lib/solvers/discrete/relaxed/dense_plan.h"

/* Longer runs learn more curvature, and lose more to a stop. */
enum { FEWEST_EVALUATIONS = 10, MOST_EVALUATIONS = 200, ENTRIES_PER_STEP = 1 << 22 };

typedef struct lbfgsb {
    sot_dense_plan plan;
    sot_bounded bounded;
    double *trial;
    double unit; /* of the variables, in which the curvature of a row or column is about 1 */
} lbfgsb;

static sot_status create(sot_relaxed_problem *problem, sot_pool *pool, void **engine)
{
    lbfgsb *self = *engine = SOT_NEW(pool, lbfgsb, 1);
    SOT_TRY(sot_pool_status(pool));
    SOT_TRY(sot_dense_plan_create(problem, pool, &self->plan));
    const size_t entries = self->plan.rows * self->plan.columns;
    self->trial = SOT_NEW(pool, double, entries);
    self->unit = sqrt(problem->penalties[SOT_SOURCE].inverse_penalty /
                      (double)(self->plan.rows + self->plan.columns));
    sot_dense_plan_fit_potentials(&self->plan, self->plan.mass);
    return sot_bounded_create(entries, pool, &self->bounded);
}

/* No potential exceeds weight / inverse_penalty, so a dearer pair carries nothing. Leaving it out
 * keeps a huge cost from overflowing in L-BFGS-B. */
static bool is_open(const sot_dense_plan *plan, size_t row, size_t column)
{
    const sot_support *sides = plan->problem->pairs.sides;
    const double weights = sides[SOT_SOURCE].weights[row] + sides[SOT_TARGET].weights[column];
    const size_t entry = column * plan->rows + row;
    return plan->costs[entry] < weights / plan->problem->penalties[SOT_SOURCE].inverse_penalty ||
           plan->mass[entry] > 0;
}

static void move(const lbfgsb *self, const double *x, double *moved)
{
    for (size_t k = 0; k < self->bounded.size; k++)
        moved[k] =
            x[k] > self->bounded.lower[k] ? fmax(self->plan.mass[k] + self->unit * x[k], 0) : 0;
}

static sot_status evaluate(void *engine, const double *x, double *gradient,
                           sot_objective_value *result)
{
    const lbfgsb *self = engine;
    const sot_dense_plan *plan = &self->plan;
    double *const *potential = plan->problem->potential;
    move(self, x, self->trial);
    *result = (sot_objective_value){.value = sot_dense_plan_fit_potentials(plan, self->trial)};
    for (size_t j = 0, k = 0; j < plan->columns; j++)
        for (size_t i = 0; i < plan->rows; i++, k++) {
            const double cost = plan->costs[k];
            const double reduced = is_open(plan, i, j)
                                       ? cost - potential[SOT_SOURCE][i] - potential[SOT_TARGET][j]
                                       : 0;
            gradient[k] = self->unit * reduced;
            if (self->trial[k] > 0)
                result->value += self->trial[k] * cost;
            if (self->trial[k] > 0 || reduced < 0)
                result->residual += fabs(reduced) / plan->problem->pairs.spread;
        }
    /* A quadratic's changes follow exactly from its gradients. */
    result->noise = INFINITY;
    return SOT_OK;
}

static sot_status advance(void *engine, bool *ended)
{
    lbfgsb *self = engine;
    const size_t entries = self->bounded.size;
    const size_t affordable = sot_min_size(ENTRIES_PER_STEP / entries, MOST_EVALUATIONS);
    for (size_t k = 0; k < entries; k++) {
        self->bounded.lower[k] = -self->plan.mass[k] / self->unit;
        self->bounded.upper[k] =
            is_open(&self->plan, k % self->plan.rows, k / self->plan.rows) ? INFINITY : 0;
    }
    SOT_TRY(sot_bounded_minimise(&self->bounded, evaluate, self,
                                 sot_max_size(affordable, FEWEST_EVALUATIONS)));
    move(self, self->bounded.best, self->plan.mass);
    sot_dense_plan_fit_potentials(&self->plan, self->plan.mass);
    *ended = true;
    return SOT_OK;
}

const sot_relaxed_engine sot_lbfgsb_engine = {.create = create,
                                              .advance = advance,
                                              .read = sot_dense_plan_read,
                                              .transport_cost = sot_dense_plan_transport_cost,
                                              .describe = sot_dense_plan_describe,
                                              .patience = 20};
