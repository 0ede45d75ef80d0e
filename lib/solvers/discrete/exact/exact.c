/* Unregularised transport between two sets of points, to rounding: by sorting on a line, and else
 * by a network simplex. An iteration is one round of it. */
#include "lib/solvers/discrete/exact/empty_points.h"
#include "lib/solvers/discrete/exact/monotone.h"
#include "lib/solvers/discrete/exact/rounds.h"
#include "lib/solvers/discrete/solution.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Arcs and nodes that a step visits. The simplex cannot be given up, so a stop waits for them. */
enum { WORK_PER_STEP = 1 << 26 };

typedef struct exact {
    sot_discrete_base base;
    sot_pairs pairs;
    bool sorts;
    sot_rounds rounds; /* unless it sorts */

    /* The answer, with its entries in the order of rows and then columns. */
    bool answered;
    sot_sparse_plan plan;
    size_t *row_starts;
    uint32_t *columns;
    double *masses, *column_sums;
    double primal, dual, marginal_error;
} exact;

static sot_status solve(void *solver, bool wants_potentials, sot_solution *solution);

static sot_status set_up(void *solver, const void *spec)
{
    exact *self = solver;
    const sot_problem *problem = spec;
    sot_pool *pool = &self->base.pool;
    self->base.solve = solve;
    if (problem->options->epsilon > 0 || problem->options->relative_epsilon > 0)
        return SOT_FAIL(
            SOT_ERROR_ARGUMENT,
            "method exact has no regulariser: for an epsilon above 0, use ⟦method=sinkhorn⟧");
    SOT_TRY(sot_pairs_open(&self->pairs, problem, &(sot_pairs_spec){.bare = true}, pool));
    const size_t rows = self->pairs.sides[SOT_SOURCE].count;
    const size_t columns = self->pairs.sides[SOT_TARGET].count;
    self->plan = (sot_sparse_plan){
        .entries = SOT_NEW(pool, sot_shipment, rows + columns),
        .potentials = {SOT_NEW(pool, double, rows), SOT_NEW(pool, double, columns)}};
    self->row_starts = SOT_NEW(pool, size_t, rows + 1);
    self->columns = SOT_NEW(pool, uint32_t, rows + columns);
    self->masses = SOT_NEW(pool, double, rows + columns);
    self->column_sums = SOT_NEW(pool, double, columns);
    SOT_TRY(sot_pool_status(pool));
    self->sorts = sot_monotone_applies(&problem->cost, problem->dim);
    return self->sorts ? SOT_OK : sot_rounds_open(&self->rounds, &self->pairs, pool);
}

static sot_status create(const sot_problem *problem, void **solver)
{
    return sot_create_pooled(sizeof(exact), set_up, problem, sot_destroy_pooled, solver);
}

static sot_status step(void *solver, const sot_batch *batch)
{
    (void)batch;
    exact *self = solver;
    if (self->sorts)
        return SOT_OK;
    self->answered = false;
    return sot_rounds_step(&self->rounds, WORK_PER_STEP);
}

static sot_standing standing(const void *solver)
{
    const exact *self = solver;
    const bool optimal = self->sorts || self->rounds.phase == SOT_ROUND_OPTIMAL;
    return (sot_standing){.error_bound = optimal ? 0 : INFINITY,
                          .iterations = self->sorts ? 1 : self->rounds.count,
                          .optimal = optimal};
}

static int compare_entries(const void *left, const void *right)
{
    const sot_shipment *a = left;
    const sot_shipment *b = right;
    return a->row != b->row ? (a->row > b->row) - (a->row < b->row)
                            : (a->column > b->column) - (a->column < b->column);
}

static void index_plan(exact *self)
{
    const sot_sparse_plan *plan = &self->plan;
    const sot_support *sides = self->pairs.sides;
    qsort(plan->entries, plan->count, sizeof *plan->entries, compare_entries);
    memset(self->column_sums, 0, sides[SOT_TARGET].count * sizeof(double));
    long double primal = 0;
    self->marginal_error = 0;
    for (size_t row = 0, k = 0; row < sides[SOT_SOURCE].count; row++) {
        long double sent = 0;
        for (; k < plan->count && plan->entries[k].row == row; k++) {
            const sot_shipment *entry = &plan->entries[k];
            self->columns[k] = entry->column;
            sent += self->masses[k] = entry->mass;
            self->column_sums[entry->column] += entry->mass;
            primal += (long double)entry->mass * entry->cost;
        }
        self->row_starts[row + 1] = k;
        self->marginal_error += fabs((double)sent - sides[SOT_SOURCE].weights[row]);
    }
    for (size_t j = 0; j < sides[SOT_TARGET].count; j++)
        self->marginal_error += fabs(self->column_sums[j] - sides[SOT_TARGET].weights[j]);
    self->primal = (double)primal;
}

static double mean_potential(const exact *self, sot_side side)
{
    const sot_support *support = &self->pairs.sides[side];
    long double sum = 0;
    long double mass = 0;
    for (size_t i = 0; i < support->count; i++) {
        sum += (long double)support->weights[i] * self->plan.potentials[side][i];
        mass += support->weights[i];
    }
    return (double)(sum / mass);
}

/* Gives v a mean of 0, and both potentials the user's unit. */
static void normalise_potentials(exact *self)
{
    const double unit = self->sorts ? 1 : self->rounds.unit;
    const double shift = mean_potential(self, SOT_TARGET);
    self->dual = (mean_potential(self, SOT_SOURCE) + shift) * unit;
    SOT_EACH_SIDE (side)
        for (size_t i = 0; i < self->pairs.sides[side].count; i++) {
            double *potential = &self->plan.potentials[side][i];
            *potential = (side == SOT_SOURCE ? *potential + shift : *potential - shift) * unit;
            *potential = fmin(fmax(*potential, -DBL_MAX), DBL_MAX);
        }
}

static sot_status answer(exact *self)
{
    if (self->answered)
        return SOT_OK;
    self->plan.count = 0;
    SOT_TRY(self->sorts ? sot_monotone_solve(&self->pairs, &self->plan)
                        : sot_rounds_certify(&self->rounds, &self->plan));
    assert(self->plan.count <
           self->pairs.sides[SOT_SOURCE].count + self->pairs.sides[SOT_TARGET].count);
    index_plan(self);
    normalise_potentials(self);
    self->answered = true;
    return SOT_OK;
}

static sot_status report(void *solver, sot_report *result)
{
    exact *self = solver;
    SOT_TRY(answer(self));
    const bool optimal = standing(self).optimal;
    const sot_cloud *clouds = self->pairs.problem->sides;
    const double entries = (double)clouds[SOT_SOURCE].count * (double)clouds[SOT_TARGET].count;
    result->measured = true;
    result->value = optimal ? self->primal : self->dual;
    result->transport_cost = self->primal;
    result->marginal_error = self->marginal_error;
    /* A plan that forbidden pairs have left incomplete bounds nothing. */
    double upper = INFINITY;
    if (optimal || !self->pairs.has_forbidden || self->marginal_error < 8 * SOT_MASS_ROUNDING) {
        sot_report_figure(result, "duality_gap", fmax(self->primal - self->dual, 0));
        upper = self->primal;
    }
    if (self->pairs.problem->options->bracket)
        sot_report_bracket(result, fmin(self->dual, upper), upper);
    sot_report_figure(result, "sparsity", 1 - (double)self->plan.count / entries);
    if (!optimal)
        result->advice = "stopped short of the optimum, so the value is only a lower bound; resume "
                         "the job to finish it";
    return SOT_OK;
}

static void describe(void *solver, const sot_state_visitor *visitor)
{
    exact *self = solver;
    if (!self->sorts)
        sot_rounds_describe(&self->rounds, SOT_STATE_GROUP(visitor, "rounds"));
}

static sot_status restored(void *solver)
{
    exact *self = solver;
    self->answered = false;
    return self->sorts ? SOT_OK : sot_rounds_restored(&self->rounds);
}

static sot_status read_row(void *solver, size_t row, sot_sparse_entries *entries)
{
    const exact *self = solver;
    const size_t first = self->row_starts[row];
    *entries = (sot_sparse_entries){self->row_starts[row + 1] - first, self->columns + first,
                                    self->masses + first};
    return SOT_OK;
}

static sot_status solve(void *solver, bool wants_potentials, sot_solution *solution)
{
    (void)wants_potentials;
    exact *self = solver;
    SOT_TRY(answer(self));
    const sot_support *sides = self->pairs.sides;
    *solution = (sot_solution){
        .pairs = &self->pairs,
        .potential = {self->plan.potentials[SOT_SOURCE], self->plan.potentials[SOT_TARGET]},
        .are_transforms = true,
        .plan = {SOT_SOURCE, sides[SOT_SOURCE].count, sides[SOT_TARGET].count, self, read_row}};
    return SOT_OK;
}

static sot_status potential(void *solver, sot_side side, double *values)
{
    exact *self = solver;
    SOT_TRY(answer(self));
    SOT_SCOPED_POOL(pool);
    const sot_side other = sot_opposite(side);
    double *both[2];
    both[side] = values;
    both[other] = SOT_NEW(&pool, double, self->pairs.problem->sides[other].count);
    SOT_TRY(sot_pool_status(&pool));
    return sot_potentials_of_all(&self->pairs, self->plan.potentials, both);
}

const sot_solver_ops sot_exact_ops = {
    .name = "exact",
    .method = SOT_METHOD_EXACT,
    .family = SOT_FAMILY_DISCRETE,
    .epsilons = SOT_EPSILON_ZERO,
    .options = "epsilon relative-epsilon precision atoms warm-start bracket",
    .regs = 1U << SOT_REG_ENTROPY,
    .create = create,
    .destroy = sot_destroy_pooled,
    .step = step,
    .standing = standing,
    .report = report,
    .describe = describe,
    .restored = restored,
    .potential = potential,
    .map = sot_solution_map,
    .plan = sot_solution_plan,
    .plan_row = sot_solution_row};
