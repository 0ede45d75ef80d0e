/* What a discrete solver tells the job. Nothing here changes the course of the solver. */
#include "lib/core/halt.h"
#include "lib/core/options.h"
#include "lib/geometry/cost/cost.h"
#include "lib/solvers/discrete/discrete.h"
#include "lib/solvers/discrete/rounding.h"

#include <string.h>

static sot_side side_of_rows(const sot_discrete *self)
{
    return self->regulariser->needs_groups ? SOT_TARGET : SOT_SOURCE;
}

static sot_row answer_row(sot_discrete *self, size_t row)
{
    const sot_side side = side_of_rows(self);
    return sot_sweeper_row(self->sweeper, side, row, self->answer.potential[side][row],
                           self->epsilon, true);
}

static sot_status heed_halt(const sot_discrete *self, size_t row)
{
    const size_t columns = self->pairs.sides[sot_opposite(side_of_rows(self))].count;
    return sot_is_halted_at(row, columns) ? sot_halt_status() : SOT_OK;
}

static double cost_of(void *solver, size_t row, size_t column)
{
    const sot_discrete *self = solver;
    const bool transposed = side_of_rows(self) == SOT_TARGET;
    return sot_pairs_given_cost(&self->pairs, transposed ? column : row, transposed ? row : column);
}

/* What the row's masses pay beyond its costs, where those are lowered. */
static double surcharge_of(sot_discrete *self, size_t index, const sot_row *row)
{
    const double level = self->pairs.huge.level;
    double sum = 0;
    for (size_t k = 0; level > 0 && k < row->count; k++)
        if (row->costs[k] >= level)
            sum += row->mass[k] * (cost_of(self, index, row->indices[k]) - row->costs[k]);
    return sum;
}

static sot_status measure_answer(sot_discrete *self)
{
    if (self->answered)
        return SOT_OK;
    sot_iterate_copy(&self->answer, &self->now, &self->pairs);
    /* A potential that was fitted at a higher temperature means nothing at epsilon. */
    const bool keeps_u = self->method->keeps_u && sot_discrete_is_in_last_stage(self);
    const sot_side side = side_of_rows(self);
    const sot_sweep sweep = {.regulariser = self->regulariser,
                             .side = side,
                             .transforms = !keeps_u,
                             .epsilon = self->epsilon,
                             .listed = self->listed,
                             .precision = SOT_PRECISION_DOUBLE,
                             .totals = true};
    SOT_TRY(sot_sweeper_run(self->sweeper, &sweep, &self->answer));
    sot_sweeper_set_potential(self->sweeper, side, self->answer.potential[sot_opposite(side)]);
    self->surcharge = 0;
    for (size_t i = 0; self->pairs.huge.level > 0 && i < self->pairs.sides[side].count; i++) {
        SOT_TRY(heed_halt(self, i));
        const sot_row row = answer_row(self, i);
        self->surcharge += surcharge_of(self, i, &row);
    }
    if (sot_is_unbalanced(self->options))
        self->unbalanced =
            sot_unbalanced_solve(self->pairs.problem, self->epsilon, self->answer.dual);
    self->answered = true;
    return SOT_OK;
}

static sot_status read_row(void *solver, size_t row, sot_sparse_entries *entries)
{
    SOT_TRY(heed_halt(solver, row));
    const sot_row read = answer_row(solver, row);
    *entries = (sot_sparse_entries){read.count, read.indices, read.mass};
    return SOT_OK;
}

sot_status sot_discrete_solve(void *solver, bool wants_potentials, sot_solution *solution)
{
    (void)wants_potentials;
    sot_discrete *self = solver;
    SOT_TRY(measure_answer(self));
    const sot_side side = side_of_rows(self);
    const sot_support *sides = self->pairs.sides;
    double *const *potential = self->answer.potential;
    sot_sweeper_set_potential(self->sweeper, side, potential[sot_opposite(side)]);
    *solution = (sot_solution){
        .pairs = &self->pairs,
        .potential = {potential[SOT_SOURCE], potential[SOT_TARGET]},
        .shift = self->pairs.kernels->dot(sides[SOT_TARGET].weights, potential[SOT_TARGET],
                                          sides[SOT_TARGET].count),
        .unbalanced = sot_is_unbalanced(self->options) ? &self->unbalanced : NULL,
        .duals = {self->answer.dual[SOT_SOURCE], self->answer.dual[SOT_TARGET]},
        .reg = self->options->reg,
        .epsilon = self->epsilon,
        .plan = {side, sides[side].count, sides[sot_opposite(side)].count, self, read_row}};
    return SOT_OK;
}

/* The cost and penalty of one row of the rounded plan. `indices` has room for all. */
static double rounded_objective(sot_discrete *self, const sot_rounding *rounding, size_t index,
                                uint32_t *indices)
{
    sot_row row = answer_row(self, index);
    for (size_t k = 0; k < row.count; k++)
        row.mass[k] *= rounding->row_scale[index] * rounding->column_scale[row.indices[k]];
    double cost =
        row.kernels->dot(row.mass, row.costs, row.count) + surcharge_of(self, index, &row);
    row.indices = memcpy(indices, row.indices, row.count * sizeof *indices);
    const size_t listed = row.count;
    size_t k = 0;
    for (size_t i = rounding->first_patch[index]; i < rounding->first_patch[index + 1]; i++) {
        const sot_patch *patch = &rounding->patches[i];
        cost += patch->amount * cost_of(self, index, patch->column);
        while (k < listed && indices[k] < patch->column)
            k++;
        if (k < listed && indices[k] == patch->column) {
            row.mass[k] += patch->amount;
        } else {
            indices[row.count] = patch->column;
            row.mass[row.count++] = patch->amount;
        }
    }
    return cost + self->regulariser->penalty(&row);
}

static sot_status measure_rounded(sot_discrete *self, double *objective)
{
    SOT_SCOPED_POOL(pool);
    sot_solution solution;
    SOT_TRY(sot_discrete_solve(self, false, &solution));
    const sot_support *rows = &self->pairs.sides[solution.plan.side];
    const sot_rounding_spec spec = {solution.plan, rows->weights, rows->other->weights, cost_of,
                                    self->pairs.huge.bound};
    uint32_t *indices = SOT_NEW(&pool, uint32_t, solution.plan.columns);
    sot_rounding rounding;
    SOT_TRY(sot_rounding_find(&spec, &pool, &rounding));
    *objective = 0;
    for (size_t row = 0; row < solution.plan.rows; row++) {
        SOT_TRY(heed_halt(self, row));
        *objective += rounded_objective(self, &rounding, row, indices);
    }
    return SOT_OK;
}

/* The upper bound is a feasible plan's objective, or INFINITY where forbidden pairs prevent
 * rounding. The lower is the dual objective. Where huge costs are paid, that is of their lowered
 * level; then the unregularised dual tells how much of them any plan must pay. */
static sot_status find_bounds(sot_discrete *self, double *lower, double *upper)
{
    *lower = self->answer.objective;
    *upper = INFINITY;
    const sot_status status = measure_rounded(self, upper);
    if (status != SOT_ERROR_INPUT)
        SOT_TRY(status);
    if (self->surcharge == 0)
        return SOT_OK;
    double cost = 0;
    SOT_TRY(sot_sweeper_least_cost(self->sweeper, self->answer.potential[SOT_TARGET], &cost));
    const double paid =
        sot_huge_costs_least_paid(&self->pairs.huge, cost - self->answer.objective_noise);
    *lower = fmax(*lower, paid + fmin(self->pairs.least_cost, 0));
    return SOT_OK;
}

static sot_status report_bracket(sot_discrete *self, sot_report *report)
{
    double lower = 0;
    double upper = 0;
    SOT_TRY(find_bounds(self, &lower, &upper));
    /* Built-in costs are expanded about the clouds' centres, and so round at the largest's size. */
    const sot_pairs *pairs = &self->pairs;
    const double expanded = sot_cost_is_supplied(&pairs->problem->cost) ? 0 : pairs->largest_cost;
    const double noise = self->answer.objective_noise + 4 * DBL_EPSILON * expanded;
    const double sums = DBL_EPSILON * (double)(pairs->sides[0].count + pairs->sides[1].count);
    sot_report_bracket(report, lower - noise - sums * fabs(lower),
                       upper + noise + sums * fabs(upper));
    return SOT_OK;
}

static const char *advice_for(const sot_discrete *self)
{
    const sot_standing standing = sot_discrete_standing(self);
    const sot_options *options = self->options;
    const double error = self->now.error;
    if (!standing.stalled)
        return NULL;
    if (self->impasse == SOT_IMPASSE_INFEASIBLE)
        return "the problem is infeasible: the forbidden pairs leave no plan with these marginals";
    /* Potentials are rounded at this size, and a line search ends some way above that. */
    const double floor = 32 * self->now.objective_noise /
                         sot_resolution(&self->pairs, self->regulariser, self->epsilon);
    if (isfinite(self->search.stranded) && sot_gaps_bias(self) > error + self->now.error_noise)
        return "the marginals are off by mass that has far to go, so the value is uncertain: raise "
               "epsilon";
    if (error <= floor)
        return "the error has reached the rounding of the potentials: raise ⟦tol⟧ or epsilon";
    if (options->textbook)
        return "the error has stopped falling: raise epsilon, or leave out ⟦textbook⟧";
    if (!self->method->is_quasi_newton)
        return "the error has stopped falling: raise epsilon, or use ⟦method=auto⟧";
    return "the error has stopped falling: raise ⟦tol⟧ or epsilon";
}

sot_status sot_discrete_report(void *solver, sot_report *report)
{
    sot_discrete *self = solver;
    SOT_TRY(measure_answer(self));
    report->measured = true;
    report->epsilon = self->epsilon;
    report->value = self->answer.objective + self->surcharge;
    report->transport_cost = self->answer.transport_cost + self->surcharge;
    report->marginal_error = self->answer.error;
    if (sot_is_unbalanced(self->options)) {
        report->value = self->unbalanced.value + self->unbalanced.mass * self->surcharge;
        report->transport_cost *= self->unbalanced.mass;
        sot_report_figure(report, "total_mass", self->unbalanced.mass);
    }
    report->advice = advice_for(self);
    if (self->method->report)
        SOT_TRY(self->method->report(self, report));
    if (self->debias) {
        sot_report_figure(report, "divergence", sot_debias_divergence(self->debias, report->value));
        sot_report_figure(report, "divergence_stderr", 0);
    }
    return self->options->bracket ? report_bracket(self, report) : SOT_OK;
}

/* Where forbidden pairs prevent rounding: the gap to the objective of the plan as it stands. */
static double gap_without_rounding(const sot_discrete *self)
{
    double gap = 0;
    SOT_EACH_SIDE (side)
        for (size_t i = 0; i < self->pairs.sides[side].count; i++)
            gap += self->answer.potential[side][i] *
                   (self->answer.mass[side][i] - self->pairs.sides[side].weights[i]);
    return fabs(gap);
}

sot_status sot_discrete_report_sparsity(sot_discrete *solver, sot_report *report)
{
    double lower = 0;
    double upper = 0;
    SOT_TRY(find_bounds(solver, &lower, &upper));
    const double gap = upper < INFINITY ? fmax(upper - lower, 0) : gap_without_rounding(solver);
    const sot_cloud *clouds = solver->pairs.problem->sides;
    const double entries = (double)clouds[SOT_SOURCE].count * (double)clouds[SOT_TARGET].count;
    sot_report_figure(report, "duality_gap", gap);
    sot_report_figure(report, "sparsity", 1 - solver->answer.nonzeros / entries);
    if (solver->regulariser->needs_groups)
        sot_report_figure(report, "group_weight", sot_sweeper_group_weight(solver->sweeper));
    return SOT_OK;
}
