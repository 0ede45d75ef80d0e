/* The paper's method for the semi-relaxed problem: FISTA (Beck and Teboulle, 2009) over every entry
 * of the plan, each column of which is projected onto its simplex. The momentum restarts whenever
 * the objective rises. */
#include "lib/regularisers/regulariser.h"
#include "lib/solvers/discrete/relaxed/dense_plan.h"

typedef struct fista {
    sot_dense_plan plan;
    double *ahead; /* the plan carried on by the momentum */
    double momentum, objective;
    uint32_t *indices;
    double *costs, *potential, *mass, *slope; /* of the column in hand */
} fista;

/* Leaves in self->mass the column that minimises (c - u) . t + stiffness |t - ahead|^2 / 2. */
static sot_row project_column(const fista *self, size_t column, double stiffness)
{
    const sot_dense_plan *plan = &self->plan;
    const sot_pairs *pairs = &plan->problem->pairs;
    sot_row projected = {.indices = self->indices,
                         .costs = self->costs,
                         .potential = self->potential,
                         .epsilon = stiffness,
                         .weight = pairs->sides[SOT_TARGET].weights[column],
                         .kernels = pairs->kernels,
                         .mass = self->mass,
                         .slope = self->slope};
    for (size_t i = 0, k = column * plan->rows; i < plan->rows; i++, k++)
        if (plan->costs[k] < INFINITY) {
            self->indices[projected.count] = (uint32_t)i;
            self->costs[projected.count] = plan->costs[k];
            self->potential[projected.count++] =
                plan->problem->potential[SOT_SOURCE][i] + stiffness * self->ahead[k];
        }
    double multiplier = 0;
    sot_l2.smoothed_max(&projected, &multiplier);
    return projected;
}

static sot_status advance(void *engine, bool *ended)
{
    fista *self = engine;
    sot_dense_plan *plan = &self->plan;
    const double lipschitz =
        (double)plan->columns / plan->problem->penalties[SOT_SOURCE].inverse_penalty;
    const double next = (1 + sqrt(1 + 4 * self->momentum * self->momentum)) / 2;
    const double carry = (self->momentum - 1) / next;
    sot_dense_plan_fit_potentials(plan, self->ahead);
    for (size_t j = 0; j < plan->columns; j++) {
        const sot_row projected = project_column(self, j, lipschitz);
        for (size_t k = 0; k < projected.count; k++) {
            const size_t entry = j * plan->rows + projected.indices[k];
            self->ahead[entry] =
                projected.mass[k] + carry * (projected.mass[k] - plan->mass[entry]);
            plan->mass[entry] = projected.mass[k];
        }
    }
    const double objective =
        sot_dense_plan_fit_potentials(plan, plan->mass) + sot_dense_plan_transport_cost(plan);
    self->momentum = objective > self->objective ? 1 : next;
    self->objective = objective;
    *ended = true;
    return SOT_OK;
}

static sot_status create(sot_relaxed_problem *problem, sot_pool *pool, void **engine)
{
    if (problem->penalties[SOT_SOURCE].kl)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "FISTA needs a smooth penalty: use ⟦penalty=kl⟧ without ⟦textbook⟧");
    sot_dense_plan plan;
    SOT_TRY(sot_dense_plan_create(problem, pool, &plan));
    fista *self = *engine = SOT_NEW(pool, fista, 1);
    const fista made = {.plan = plan,
                        .ahead = SOT_NEW(pool, double, plan.rows *plan.columns),
                        .momentum = 1,
                        .objective = INFINITY,
                        .indices = SOT_NEW(pool, uint32_t, plan.rows),
                        .costs = SOT_NEW(pool, double, plan.rows),
                        .potential = SOT_NEW(pool, double, plan.rows),
                        .mass = SOT_NEW(pool, double, plan.rows),
                        .slope = SOT_NEW(pool, double, plan.rows)};
    SOT_TRY(sot_pool_status(pool));
    *self = made;
    /* A step from nothing gives a first plan that keeps the target. */
    bool ended = false;
    return advance(self, &ended);
}

static void describe(void *engine, const sot_state_visitor *visitor)
{
    fista *self = engine;
    sot_dense_plan_describe(&self->plan, visitor);
    sot_state_array(visitor, "plan_ahead", SOT_FIELD_FLOAT64, self->ahead,
                    self->plan.rows * self->plan.columns);
    sot_state_real(visitor, "momentum", &self->momentum);
    sot_state_real(visitor, "objective", &self->objective);
}

const sot_relaxed_engine sot_fista_engine = {.create = create,
                                             .advance = advance,
                                             .read = sot_dense_plan_read,
                                             .transport_cost = sot_dense_plan_transport_cost,
                                             .describe = describe,
                                             .patience = 200};
