/* Bounds on the value. The dual objective of any potential is below it. The best plan for some
 * samples costs more than it on average, by convexity (Mak, Morton and Wood 1999), and so does any
 * other plan for them. */
#include "lib/estimation/budget.h"
#include "lib/solvers/semidiscrete/asgd/asgd.h"
#include "lib/solvers/semidiscrete/sampled_problem.h"

#include <math.h>

enum {
    BATCHES = 8,
    /* More samples a batch tighten the upper bound, at some fifty steps' samples each. */
    SAMPLES_A_CELL = 8,
    USUAL_SAMPLES = 8192
};
/* Each bound fails once in a hundred, by the normal law and by Student's for so many batches. That
 * leaves room for skewed terms. */
static const double NORMAL_QUANTILE = 2.33, STUDENT_QUANTILE = 3;

size_t sot_asgd_bracket_request(const void *solver)
{
    const sot_asgd *self = solver;
    return BATCHES * sot_max_size(SAMPLES_A_CELL * (size_t)self->atoms.cells, USUAL_SAMPLES);
}

/* INFINITY if the samples are too few, or some batch has no plan. */
static sot_status bound_from_above(const sot_asgd *self, const sot_cloud *samples, double *upper)
{
    const size_t count = samples->count / BATCHES;
    double values[BATCHES];
    double mean = 0;
    *upper = INFINITY;
    if (count == 0)
        return SOT_OK;
    for (size_t k = 0; k < BATCHES; k++) {
        const sot_cloud batch = {.count = count,
                                 .points = samples->points + k * count * self->problem->dim};
        sot_sampled_answer answer = {0};
        SOT_TRY(sot_solve_sampled(self->problem, &batch, self->atoms.cloud, self->atoms.weights,
                                  self->stepper.cooling.epsilon, &answer));
        if (answer.upper == INFINITY)
            return SOT_OK;
        values[k] = answer.upper;
        mean += answer.upper / BATCHES;
    }
    double spread = 0;
    for (size_t k = 0; k < BATCHES; k++)
        spread = hypot(spread, values[k] - mean);
    *upper = mean + STUDENT_QUANTILE * spread / sqrt(BATCHES * (BATCHES - 1));
    return SOT_OK;
}

/* Before the first window has closed, the dual objective is measured on these samples. */
static sot_status bound_from_below(const sot_asgd *self, const sot_cloud *samples, double *lower)
{
    sot_batch_means mean = {0};
    const size_t count = sot_ceil_div(samples->count, SOT_MEAN_BINS);
    for (size_t first = 0; first < samples->count; first += count) {
        sot_row_totals totals;
        const size_t rows = sot_min_size(count, samples->count - first);
        const sot_reduction rule = {.potential = self->estimator.candidate,
                                    .weights = self->atoms.weights,
                                    .temperature = self->stepper.cooling.epsilon,
                                    .reg = self->stepper.reg,
                                    .totals = &totals};
        SOT_TRY(sot_geometry_reduce(self->geometry, samples->points + first * self->problem->dim,
                                    rows, &rule, 1));
        sot_batch_means_add(&mean, totals.transform, (double)rows);
    }
    const sot_estimate estimate =
        sot_batch_means_estimate(&mean, self->problem->correlation.memory);
    *lower =
        estimate.bins > 1 ? estimate.mean - NORMAL_QUANTILE * estimate.standard_error : -INFINITY;
    return SOT_OK;
}

sot_status sot_asgd_bracket(void *solver, const sot_cloud *samples, sot_report *report)
{
    const sot_asgd *self = solver;
    double upper = INFINITY;
    if (self->stepper.cooling.phase == SOT_PHASE_UNSTARTED)
        return SOT_OK;
    SOT_TRY(bound_from_above(self, samples, &upper));
    if (!report->measured) {
        double lower = -INFINITY;
        SOT_TRY(bound_from_below(self, samples, &lower));
        sot_report_bracket(report, lower, upper);
        return SOT_OK;
    }

    const double error = sot_budget_stderr(&report->value_error);
    const double reach = NORMAL_QUANTILE * error;
    const double dual = report->value - fmin(self->estimator.closed[0].shortfall, error);
    /* The run has seen more samples than the batches, and so rarer ones. Its own error bar knows of
     * those, and of a file's far rows; but else it may be mostly bias in a potential that is still
     * far off. */
    const bool trusts_run = self->estimator.closed[0].phase == SOT_PHASE_SETTLED || upper < dual ||
                            self->problem->populations[SOT_SOURCE].far.centre;
    sot_report_bracket(report, dual - reach, fmax(upper, report->value + (trusts_run ? reach : 0)));
    return SOT_OK;
}
