/* What asgd tells: its report, its potential and its map. */
#include "lib/core/options.h"
#include "lib/estimation/budget.h"
#include "lib/estimation/far_rows.h"
#include "lib/geometry/cost/cost.h"
#include "lib/geometry/map.h"
#include "lib/solvers/semidiscrete/asgd/asgd.h"
#include "lib/solvers/semidiscrete/full_pass.h"

#include <math.h>
#include <string.h>

static bool is_lost_in_rounding(const sot_asgd *self)
{
    for (size_t j = 0; j < self->atoms.count; j++)
        if (self->atoms.weights[j] >= sot_atoms_light_weight(&self->atoms) &&
            self->stepper.scales[j] < 1e3 * DBL_EPSILON * fabs(self->stepper.average[j]))
            return true;
    return false;
}

/* A map cannot split a point, nor a region over which two atoms tie. */
static const char *advice_on_stall(const sot_asgd *self)
{
    const sot_problem *problem = self->problem;
    const sot_cost kind = problem->cost.kind;
    if (self->stepper.cooling.epsilon == 0 && self->auditor.has_repeats != 0)
        return kind == SOT_COST_MATRIX || problem->options->jitter > 0
                   ? "the marginal error has stopped falling, as samples repeat and a map cannot "
                     "split them: use an epsilon above 0, or ⟦method=exact⟧"
                   : "the marginal error has stopped falling, as samples repeat and a map cannot "
                     "split them: use ⟦jitter⟧, an epsilon above 0, or for two sets of points "
                     "⟦method=exact⟧";
    if (self->stepper.cooling.epsilon == 0 &&
        (kind == SOT_COST_L1 || (kind == SOT_COST_EUCLIDEAN && problem->dim == 1)))
        return "the marginal error has stopped falling, as this cost ties over whole regions, "
               "which a map cannot split: use an epsilon above 0";
    if (is_lost_in_rounding(self))
        return "the marginal error has stopped falling, as the cells are too small for double "
               "precision beside the distances between them: solve far-apart clusters one by one";
    return "the marginal error has stopped falling, for no cause that could be found; a larger "
           "epsilon makes the problem easier";
}

static const char *advice_for(const sot_asgd *self)
{
    if (self->estimator.stalled)
        return advice_on_stall(self);
    if (self->estimator.closed[0].phase == SOT_PHASE_COOLING)
        return "stopped while still cooling towards epsilon, so the estimates are rough; "
               "resume with a larger budget";
    if (self->estimator.closed[0].phase == SOT_PHASE_OVERTURNED)
        return "stopped just after a large correction of the potential, so the estimates are "
               "rough; resume with a larger budget";
    return NULL;
}

static sot_reduction rule_for(const sot_asgd *self, const double *potential)
{
    return (sot_reduction){.potential = potential,
                           .weights = self->atoms.weights,
                           .temperature = self->stepper.cooling.epsilon,
                           .reg = self->stepper.reg};
}

/* Takes the sampling out of the value. What is left is the potential's shortfall. */
static sot_status report_full_pass(const sot_asgd *self, sot_report *report)
{
    const sot_window_estimate *newest = &self->estimator.closed[0];
    const sot_reduction rule = rule_for(self, self->estimator.result);
    sot_row_totals means;
    double weight = 0;
    SOT_TRY(sot_sum_rows(self->problem, self->geometry, rule,
                         &self->problem->populations[SOT_SOURCE].rows, NULL,
                         (size_t)newest->samples + 1, &means, &weight));
    if (self->atoms.penalty.inverse_penalty > 0) {
        means.transform += sot_atoms_required(&self->atoms, rule.potential, self->sums);
        means.net_cost += sot_dot(self->sums, rule.potential, self->atoms.count);
    }
    /* Rows that gain far more than the samples did show the potential to be wrong where they lie.
     */
    const double drop = fmax(newest->value - means.transform - 4 * newest->value_stderr, 0);
    const double usual =
        self->auditor.typical_term > 0
            ? fmin(2 * self->auditor.typical_term / sqrt(newest->samples), newest->value_stderr)
            : newest->value_stderr;
    report->value = means.transform + newest->shortfall;
    report->transport_cost = means.net_cost + newest->shortfall;
    report->value_error = report->cost_error = (sot_error_budget){
        {usual, [SOT_BIAS_SHORTFALL] = newest->bias, [SOT_BIAS_FAR_POINTS] = 2 * drop}};
    report->cost_error.terms[SOT_BIAS_SHORTFALL] += newest->cost_bias;
    return SOT_OK;
}

/* What the windows cannot show. */
static sot_status find_hidden_biases(const sot_asgd *self, bool is_summed, double *terms)
{
    const sot_problem *problem = self->problem;
    const sot_far_rows *far = &problem->populations[SOT_SOURCE].far;
    const sot_window_estimate *newest = &self->estimator.closed[0];
    const bool has_stratum = sot_far_stratum_applies(problem) && newest->span > 0;
    /* Rounding is all that is left where the samples do not vary. */
    terms[SOT_BIAS_SHORTFALL] =
        fabs(newest->value) * (self->precision == SOT_PRECISION_SINGLE ? FLT_EPSILON : DBL_EPSILON);
    terms[SOT_BIAS_IMBALANCE] = self->auditor.bias;
    if (!is_summed && !(has_stratum && far->first_kept_shell == 0))
        terms[SOT_BIAS_RARE_SAMPLES] = problem->tuning.rare_samples * self->auditor.tail_bias;
    if (problem->penalties[SOT_SOURCE].inverse_penalty == 0)
        terms[SOT_BIAS_RARE_SAMPLES] +=
            sot_far_rows_bias(far, has_stratum ? far->first_kept_shell : SOT_FAR_SHELLS,
                              &problem->cost, newest->samples);
    return has_stratum ? sot_far_stratum_bias(problem, self->geometry,
                                              rule_for(self, self->estimator.result), newest->span,
                                              &terms[SOT_BIAS_FAR_POINTS])
                       : SOT_OK;
}

/* `objective` is that of the plan of mass 1. Sets the two sides' terms of it. */
static sot_unbalanced_answer find_mass(const sot_asgd *self, double objective, double duals[2])
{
    duals[SOT_TARGET] =
        sot_atoms_required(&self->atoms, sot_estimator_potential(&self->estimator), NULL);
    duals[SOT_SOURCE] = objective - duals[SOT_TARGET];
    return sot_unbalanced_solve(self->problem, self->stepper.cooling.epsilon, duals);
}

static sot_unbalanced_answer estimate_mass(const sot_asgd *self, double duals[2])
{
    sot_report report = {0};
    sot_estimator_report(&self->estimator, &report);
    return find_mass(self, report.value, duals);
}

static void report_mass(const sot_asgd *self, sot_report *report)
{
    double duals[2];
    const sot_unbalanced_answer answer = find_mass(self, report->value, duals);
    const sot_error_budget plain = report->value_error;
    const sot_error_budget plain_cost = report->cost_error;
    const double cost_slope = answer.mass_slope * fabs(report->transport_cost);
    for (sot_error_term term = 0; term < SOT_ERROR_TERMS; term++) {
        report->value_error.terms[term] *= answer.mass;
        report->cost_error.terms[term] =
            answer.mass * plain_cost.terms[term] + cost_slope * plain.terms[term];
    }
    report->value = answer.value;
    report->transport_cost *= answer.mass;
    sot_report_figure(report, "total_mass", answer.mass);
    sot_report_figure(report, "total_mass_stderr", answer.mass_slope * sot_budget_stderr(&plain));
}

static void report_worth(const sot_asgd *self, sot_report *report)
{
    /* Of the samples. A higher bar warns of more results whose error bars hold. */
    const double least_worth = 0.005;
    const sot_window_estimate *newest = &self->estimator.closed[0];
    if (self->problem->penalties[SOT_SOURCE].inverse_penalty == 0 || newest->draws == 0)
        return;
    const double worth = fmin(newest->samples / newest->draws, 1);
    report->wasted_share = 1 - worth;
    if (worth < least_worth)
        report->warning = "few samples carry nearly all the mass, so the estimates cannot be "
                          "trusted: relax the sampled side less, or draw points from it and use "
                          "sinkhorn";
}

sot_status sot_asgd_report(void *solver, sot_report *report)
{
    const sot_asgd *self = solver;
    sot_estimator_report(&self->estimator, report);
    report->epsilon = self->stepper.cooling.epsilon;
    report->advice = advice_for(self);
    if (!report->measured)
        return SOT_OK;
    const bool is_summed = sot_full_pass_is_needed(self->problem, self->estimator.samples_seen);
    if (is_summed)
        SOT_TRY(report_full_pass(self, report));
    sot_error_budget hidden = {0};
    SOT_TRY(find_hidden_biases(self, is_summed, hidden.terms));
    sot_budget_add(&report->value_error, 1, &hidden);
    sot_budget_add(&report->cost_error, 1, &hidden);
    report_worth(self, report);
    if (sot_is_unbalanced(self->problem->options))
        report_mass(self, report);
    return SOT_OK;
}

/* The paper's algorithm answers with its latest average. But convergence was measured on an earlier
 * one, so a converged job answers with that. */
static sot_status reported_potential(const sot_asgd *self, double *potential)
{
    const double tol = sot_tolerance(self->problem->options, &sot_asgd_ops);
    const bool latest = self->stepper.cooling.phase == SOT_PHASE_SQRT &&
                        !(tol > 0 && sot_estimator_error_bound(&self->estimator) <= tol);
    memcpy(potential, latest ? self->stepper.average : sot_estimator_potential(&self->estimator),
           self->atoms.count * sizeof *potential);
    return latest ? sot_atoms_centre(&self->atoms, potential) : SOT_OK;
}

/* The c-transform over the samples. Without entropy it is lowered, so that the atom stays empty
 * between and beyond them too. */
static double empty_potential(const sot_asgd *self, const double *atom, const double *transforms,
                              size_t count)
{
    const size_t dim = self->problem->dim;
    const double epsilon = self->stepper.reg == SOT_REG_ENTROPY ? self->stepper.cooling.epsilon : 0;
    double net_costs[SOT_ASGD_KEPT_PILOT];
    double least = INFINITY;
    double most = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        net_costs[i] =
            sot_cost_between(&self->problem->cost, self->pilot_samples + i * dim, atom, dim) -
            transforms[i];
        least = fmin(least, net_costs[i]);
        most = isfinite(net_costs[i]) ? fmax(most, net_costs[i]) : most;
    }
    if (!isfinite(least))
        return 0;
    if (epsilon == 0)
        return least - 10 * (most - least + self->stepper.cooling.cost_scale);
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += exp((least - net_costs[i]) / epsilon);
    return least - epsilon * log(sum / (double)count);
}

static sot_status fill_empty_atoms(sot_asgd *self, double *potential)
{
    const size_t dim = self->problem->dim;
    const size_t count = self->pilot_numbers / dim;
    double transforms[SOT_ASGD_KEPT_PILOT];
    for (size_t first = 0; first < count; first += self->largest_batch) {
        const size_t rows = sot_min_size(self->largest_batch, count - first);
        sot_reduction rule = rule_for(self, potential);
        rule.transform = transforms + first;
        rule.mass = self->sums;
        const double *points = self->pilot_samples + first * dim;
        SOT_TRY(self->atoms.shards
                    ? sot_shards_reduce(&self->shards, self->geometry, points, rows, &rule)
                    : sot_geometry_reduce(self->geometry, points, rows, &rule, 1));
    }
    for (size_t j = 0; count > 0 && j < self->atoms.count; j++)
        if (sot_atoms_is_empty(&self->atoms, j))
            potential[j] =
                empty_potential(self, self->atoms.cloud->points + j * dim, transforms, count);
    return SOT_OK;
}

sot_status sot_asgd_potential(void *solver, sot_side side, double *potential)
{
    sot_asgd *self = solver;
    if (side != SOT_TARGET)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "asgd holds a potential on the atoms only");
    double *by_atom = self->sums + self->atoms.count;
    SOT_TRY(reported_potential(self, by_atom));
    SOT_TRY(fill_empty_atoms(self, by_atom));
    SOT_TRY(sot_atoms_fill_copies(&self->atoms, by_atom));
    double duals[2];
    const double shift =
        sot_is_unbalanced(self->problem->options) ? estimate_mass(self, duals).shifts[side] : 0;
    for (size_t j = 0; j < self->atoms.count; j++)
        potential[sot_atoms_row(&self->atoms, j)] = by_atom[j] + shift;
    return SOT_OK;
}

static sot_status prepare_map(sot_asgd *self, const sot_map_request *request)
{
    enum { MAPPED_TOGETHER = 1 << 18 }; /* more rows prune better, and take more memory */
    const sot_problem *problem = self->problem;
    if (request->from != SOT_SOURCE)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "asgd maps only from the sampled side to the atoms");
    if (self->stepper.cooling.phase == SOT_PHASE_UNSTARTED)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the job has seen too few samples to map anything");
    if (self->atoms.count < self->atoms.cloud->total)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "a rank holds only some of the atoms: load the checkpoint to map");
    if (self->map_geometry)
        return SOT_OK;
    SOT_TRY(sot_geometry_create(&self->pool,
                                (sot_geometry_spec){problem->cost, problem->dim, self->atoms.count,
                                                    MAPPED_TOGETHER, problem->threads},
                                &self->map_geometry));
    sot_geometry_set_columns(self->map_geometry, self->atoms.cloud->points, self->atoms.count,
                             self->row_centre, problem->options->precision);
    return SOT_OK;
}

static void relax_transforms(const sot_asgd *self, size_t count, double *transforms)
{
    double duals[2];
    const double shift = estimate_mass(self, duals).shifts[SOT_SOURCE];
    for (size_t i = 0; i < count; i++)
        transforms[i] = shift + sot_relaxed_potential(self->problem->penalties[SOT_SOURCE],
                                                      self->stepper.cooling.epsilon, transforms[i],
                                                      duals[SOT_SOURCE]);
}

sot_status sot_asgd_map(void *solver, const sot_map_request *request)
{
    sot_asgd *self = solver;
    const size_t dim = self->problem->dim;
    SOT_TRY(prepare_map(self, request));
    SOT_TRY(reported_potential(self, self->sums));
    const sot_reduction rule = rule_for(self, self->sums);
    SOT_TRY(sot_geometry_map(self->map_geometry, &rule, request));
    if (request->output == SOT_OUTPUT_POTENTIAL && sot_is_unbalanced(self->problem->options))
        relax_transforms(self, request->count, request->mapped);
    for (size_t i = 0; request->output == SOT_OUTPUT_INDEX && i < request->count; i++) {
        const size_t atom = sot_atoms_pick_copy(&self->atoms, (size_t)request->mapped[i],
                                                request->points + i * dim, dim);
        request->mapped[i] = (double)sot_atoms_row(&self->atoms, atom);
    }
    return SOT_OK;
}
