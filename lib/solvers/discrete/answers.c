/* What a discrete solver tells the job. Nothing here changes the course of the solver. */
#include "lib/core/halt.h"
#include "lib/core/options.h"
#include "lib/geometry/cost/cost.h"
#include "lib/solvers/discrete/discrete.h"
#include "lib/solvers/discrete/rounding.h"

#include <string.h>

static sot_side side_of_lines(const sot_discrete *self)
{
    return self->regulariser->needs_groups ? SOT_TARGET : SOT_SOURCE;
}

static sot_line answer_line(sot_discrete *self, size_t line)
{
    const sot_side side = side_of_lines(self);
    return sot_sweeper_line(self->sweeper, side, line, self->answer.potential[side][line],
                            self->epsilon, true);
}

static sot_status heed_halt(const sot_discrete *self, size_t line)
{
    const size_t places = self->pairs.sides[sot_opposite(side_of_lines(self))].count;
    return sot_is_halted_at(line, places) ? sot_halt_status() : SOT_OK;
}

static double cost_of(void *solver, size_t line, size_t place)
{
    const sot_discrete *self = solver;
    const bool by_rows = side_of_lines(self) == SOT_SOURCE;
    return sot_pairs_given_cost(&self->pairs, by_rows ? line : place, by_rows ? place : line);
}

/* What the line's masses pay beyond its costs, where those are lowered. */
static double surcharge_of(sot_discrete *self, size_t index, const sot_line *line)
{
    const double level = self->pairs.huge.level;
    double sum = 0;
    for (size_t k = 0; level > 0 && k < line->count; k++)
        if (line->costs[k] >= level)
            sum += line->mass[k] * (cost_of(self, index, line->places[k]) - line->costs[k]);
    return sum;
}

static sot_status measure_answer(sot_discrete *self)
{
    if (self->answered)
        return SOT_OK;
    sot_iterate_copy(&self->answer, &self->now, &self->pairs);
    /* A potential that was fitted at a higher temperature means nothing at epsilon. */
    const bool keeps_u = self->method->keeps_u && sot_discrete_is_in_last_stage(self);
    const sot_side side = side_of_lines(self);
    const sot_sweep sweep = {.regulariser = self->regulariser,
                             .side = side,
                             .transforms = !keeps_u,
                             .epsilon = self->epsilon,
                             .listed = self->listed,
                             .precision = SOT_PRECISION_DOUBLE,
                             .totals = true};
    SOT_TRY(sot_sweeper_run(self->sweeper, &sweep, &self->answer));
    sot_sweeper_face(self->sweeper, side, self->answer.potential[sot_opposite(side)]);
    self->surcharge = 0;
    for (size_t i = 0; self->pairs.huge.level > 0 && i < self->pairs.sides[side].count; i++) {
        SOT_TRY(heed_halt(self, i));
        const sot_line line = answer_line(self, i);
        self->surcharge += surcharge_of(self, i, &line);
    }
    if (sot_is_unbalanced(self->options))
        self->unbalanced =
            sot_unbalanced_solve(self->pairs.problem, self->epsilon, self->answer.dual);
    self->answered = true;
    return SOT_OK;
}

static sot_status read_line(void *solver, size_t line, sot_line_entries *entries)
{
    SOT_TRY(heed_halt(solver, line));
    const sot_line read = answer_line(solver, line);
    *entries = (sot_line_entries){read.count, read.places, read.mass};
    return SOT_OK;
}

sot_status sot_discrete_solve(void *solver, bool wants_potentials, sot_solution *solution)
{
    (void)wants_potentials;
    sot_discrete *self = solver;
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
        .unbalanced = sot_is_unbalanced(self->options) ? &self->unbalanced : NULL,
        .duals = {self->answer.dual[SOT_SOURCE], self->answer.dual[SOT_TARGET]},
        .reg = self->options->reg,
        .epsilon = self->epsilon,
        .plan = {side, sides[side].count, sides[sot_opposite(side)].count, self, read_line}};
    return SOT_OK;
}

/* The cost and penalty of one line of the rounded plan. `places` has room for all. */
static double rounded_objective(sot_discrete *self, const sot_rounding *rounding, size_t index,
                                uint32_t *places)
{
    sot_line line = answer_line(self, index);
    for (size_t k = 0; k < line.count; k++)
        line.mass[k] *= rounding->line_scale[index] * rounding->place_scale[line.places[k]];
    double cost =
        line.kernels->dot(line.mass, line.costs, line.count) + surcharge_of(self, index, &line);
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

static sot_status measure_rounded(sot_discrete *self, double *objective)
{
    SOT_SCOPED_POOL(pool);
    sot_solution solution;
    SOT_TRY(sot_discrete_solve(self, false, &solution));
    const sot_lines *lines = &self->pairs.sides[solution.plan.side];
    const sot_rounding_spec spec = {solution.plan, lines->weights, lines->other->weights, cost_of,
                                    self->pairs.huge.bound};
    uint32_t *places = SOT_NEW(&pool, uint32_t, solution.plan.places);
    sot_rounding rounding;
    SOT_TRY(sot_rounding_find(&spec, &pool, &rounding));
    *objective = 0;
    for (size_t line = 0; line < solution.plan.lines; line++) {
        SOT_TRY(heed_halt(self, line));
        *objective += rounded_objective(self, &rounding, line, places);
    }
    return SOT_OK;
}

/* The objective of a feasible plan, or INFINITY where forbidden pairs prevent rounding. */
static sot_status find_upper_bound(sot_discrete *self, double *upper)
{
    *upper = INFINITY;
    const sot_status status = measure_rounded(self, upper);
    return status == SOT_ERROR_INPUT ? SOT_OK : status;
}

/* The dual objective. Where huge costs are paid, that is of their lowered level; then the
 * unregularised dual tells how much of them any plan must pay. */
static sot_status find_lower_bound(sot_discrete *self, double *lower)
{
    *lower = self->answer.objective;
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
    SOT_TRY(find_lower_bound(self, &lower));
    SOT_TRY(find_upper_bound(self, &upper));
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
    if (isfinite(self->search.stranded) && sot_gaps_doubt(self) > error + self->now.error_noise)
        return "the marginals are off by mass that has far to go, so the value is uncertain: raise "
               "epsilon";
    if (error <= floor)
        return "the error has reached the rounding of the potentials: raise --tol or epsilon";
    if (options->textbook)
        return "the error has stopped falling: raise epsilon, or leave out --textbook";
    if (!self->method->is_quasi_newton)
        return "the error has stopped falling: raise epsilon, or use --method auto";
    return "the error has stopped falling: raise --tol or epsilon";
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
    if (!sot_meets_tolerance(sot_discrete_standing(self), self->options, SOT_DISCRETE_TOL))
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
    SOT_TRY(find_lower_bound(solver, &lower));
    SOT_TRY(find_upper_bound(solver, &upper));
    const double gap = upper < INFINITY ? fmax(upper - lower, 0) : gap_without_rounding(solver);
    const sot_cloud *clouds = solver->pairs.problem->sides;
    const double entries = (double)clouds[SOT_SOURCE].count * (double)clouds[SOT_TARGET].count;
    sot_report_figure(report, "duality_gap", gap);
    sot_report_figure(report, "sparsity", 1 - solver->answer.nonzeros / entries);
    if (solver->regulariser->needs_groups)
        sot_report_figure(report, "group_weight", sot_sweeper_group_weight(solver->sweeper));
    return SOT_OK;
}
