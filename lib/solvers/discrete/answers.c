/* What a discrete solver tells the job. Nothing here changes the course of the solver. */
#include "lib/geometry/cost/cost.h"
#include "lib/solvers/discrete/discrete.h"
#include "lib/solvers/discrete/rounding.h"
#include "lib/solvers/discrete/solution.h"

#include <string.h>

static sot_side side_of_lines(const sot_discrete *self)
{
    return self->regulariser->needs_groups ? SOT_TARGET : SOT_SOURCE;
}

static sot_status measure_answer(sot_discrete *self)
{
    if (self->answered)
        return SOT_OK;
    sot_iterate_copy(&self->answer, &self->now, &self->pairs);
    /* A potential that was fitted at a higher temperature means nothing at epsilon. */
    const bool keeps_u = self->method->keeps_u && sot_discrete_is_in_last_stage(self);
    const sot_sweep sweep = {.regulariser = self->regulariser,
                             .side = side_of_lines(self),
                             .transforms = !keeps_u,
                             .epsilon = self->epsilon,
                             .listed = self->listed,
                             .precision = SOT_PRECISION_DOUBLE,
                             .totals = true};
    SOT_TRY(sot_sweeper_run(self->sweeper, &sweep, &self->answer));
    self->answered = true;
    return SOT_OK;
}

static sot_line answer_line(sot_discrete *self, size_t line)
{
    const sot_side side = side_of_lines(self);
    return sot_sweeper_line(self->sweeper, side, line, self->answer.potential[side][line],
                            self->epsilon);
}

static sot_status read_line(void *solver, size_t line, sot_line_entries *entries)
{
    const sot_line read = answer_line(solver, line);
    *entries = (sot_line_entries){read.count, read.places, read.mass};
    return SOT_OK;
}

static sot_status solve(sot_discrete *self, sot_solution *solution)
{
    SOT_TRY(measure_answer(self));
    const sot_side side = side_of_lines(self);
    const sot_lines *sides = self->pairs.sides;
    double *const *potential = self->answer.potential;
    sot_sweeper_face(self->sweeper, side, potential[sot_opposite(side)]);
    *solution = (sot_solution){
        .pairs = &self->pairs,
        .potential = {potential[SOT_SOURCE], potential[SOT_TARGET]},
        .shift = self->pairs.kernels->dot(sides[SOT_TARGET].weights, potential[SOT_TARGET],
                                          sides[SOT_TARGET].count),
        .reg = self->options->reg,
        .epsilon = self->epsilon,
        .plan = {side, sides[side].count, sides[sot_opposite(side)].count, self, read_line}};
    return SOT_OK;
}

static const char *advice_for(const sot_discrete *self)
{
    if (!sot_discrete_standing(self).stalled)
        return NULL;
    if (self->impasse == SOT_IMPASSE_INFEASIBLE)
        return "the problem is infeasible: the forbidden pairs leave no plan with these marginals";
    if (self->impasse == SOT_IMPASSE_LINE_SEARCH)
        return "the line search failed, as rounding hides any further gain: raise --tol or epsilon";
    if (self->pairs.has_forbidden && self->now.error > 1e-9)
        return "the error has stopped falling: the forbidden pairs may leave no plan with these "
               "marginals, or epsilon is too small for this method";
    return "the error has stopped falling: raise --tol or epsilon, or use --method auto";
}

sot_status sot_discrete_report(void *solver, sot_report *report)
{
    sot_discrete *self = solver;
    SOT_TRY(measure_answer(self));
    report->measured = true;
    report->epsilon = self->epsilon;
    report->value = self->answer.objective;
    report->transport_cost = self->answer.transport_cost;
    report->marginal_error = self->answer.error;
    report->advice = advice_for(self);
    if (self->method->report)
        SOT_TRY(self->method->report(self, report));
    if (self->debias) {
        sot_report_figure(report, "divergence",
                          report->value - sot_debias_correction(self->debias));
        sot_report_figure(report, "divergence_stderr", 0);
    }
    return SOT_OK;
}

static double cost_of(void *solver, size_t line, size_t place)
{
    const sot_discrete *self = solver;
    const sot_side side = side_of_lines(self);
    const sot_lines *lines = &self->pairs.sides[side];
    const size_t dim = self->pairs.key_dim;
    return sot_cost_between(&lines->cost, lines->keys + line * dim,
                            self->pairs.sides[sot_opposite(side)].keys + place * dim, dim);
}

/* The cost and penalty of one line of the rounded plan. `places` has room for all. */
static double rounded_objective(sot_discrete *self, const sot_rounding *rounding, size_t index,
                                uint32_t *places)
{
    sot_line line = answer_line(self, index);
    for (size_t k = 0; k < line.count; k++)
        line.mass[k] *= rounding->line_scale[index] * rounding->place_scale[line.places[k]];
    double cost = line.kernels->dot(line.mass, line.costs, line.count);
    line.places = memcpy(places, line.places, line.count * sizeof *places);
    const size_t listed = line.count;
    size_t k = 0;
    for (size_t i = rounding->first_patch[index]; i < rounding->first_patch[index + 1]; i++) {
        const sot_patch *patch = &rounding->patches[i];
        cost += patch->amount * cost_of(self, index, patch->place);
        while (k < listed && places[k] < patch->place)
            k++;
        if (k < listed && places[k] == patch->place) {
            line.mass[k] += patch->amount;
        } else {
            places[line.count] = patch->place;
            line.mass[line.count++] = patch->amount;
        }
    }
    return cost + self->regulariser->penalty(&line);
}

/* A feasible plan bounds the value from above, as any potentials do from below. */
static sot_status measure_gap(sot_discrete *self, sot_pool *pool, double *gap)
{
    sot_solution solution;
    SOT_TRY(solve(self, &solution));
    const sot_lines *sides = self->pairs.sides;
    const sot_rounding_spec spec = {solution.plan, sides[solution.plan.side].weights,
                                    sides[sot_opposite(solution.plan.side)].weights, cost_of};
    uint32_t *places = SOT_NEW(pool, uint32_t, solution.plan.places);
    sot_rounding rounding;
    SOT_TRY(sot_rounding_find(&spec, pool, &rounding));
    double primal = 0;
    for (size_t line = 0; line < solution.plan.lines; line++)
        primal += rounded_objective(self, &rounding, line, places);
    *gap = fmax(primal - self->answer.objective, 0);
    return SOT_OK;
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
    sot_pool pool = {0};
    double gap = gap_without_rounding(solver);
    const sot_status status = measure_gap(solver, &pool, &gap);
    sot_pool_free(&pool);
    if (status != SOT_OK && status != SOT_ERROR_INPUT)
        return status;
    const sot_cloud *clouds = solver->pairs.problem->sides;
    const double entries = (double)clouds[SOT_SOURCE].count * (double)clouds[SOT_TARGET].count;
    sot_report_figure(report, "duality_gap", gap);
    sot_report_figure(report, "sparsity", 1 - solver->answer.nonzeros / entries);
    if (solver->regulariser->needs_groups)
        sot_report_figure(report, "group_weight", sot_sweeper_group_weight(solver->sweeper));
    return SOT_OK;
}

sot_status sot_discrete_potential(void *solver, sot_side side, double *potential)
{
    sot_solution solution;
    SOT_TRY(solve(solver, &solution));
    return sot_solution_potential(&solution, side, potential);
}

sot_status sot_discrete_map(void *solver, const sot_map_request *request)
{
    sot_solution solution;
    SOT_TRY(solve(solver, &solution));
    return sot_solution_map(&solution, request);
}

sot_status sot_discrete_plan(void *solver, size_t first_row, size_t rows, double *plan)
{
    sot_solution solution;
    SOT_TRY(solve(solver, &solution));
    return sot_solution_plan(&solution, first_row, rows, plan);
}
