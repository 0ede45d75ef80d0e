/* One batch, through the geometry to the stepper and the estimator. */
#include "lib/core/team.h"
#include "lib/solvers/semidiscrete/asgd/asgd.h"

#include <string.h>

/* While cooling, shares below exp(-this) of the largest change nothing that lasts. */
static const double COOLING_REACH = 5;

/* The head of `sums`. */
typedef struct batch_totals {
    double failures, samples;
    sot_row_totals rows;
    sot_reweighted_sums reweighted[2];
} batch_totals;
static_assert(sizeof(batch_totals) <= SOT_ASGD_TOTALS * sizeof(double), "the head has room");

/* What follows it: a number an atom each, and one more at the end. A team exchanges only as many of
 * these as the batch needs. */
typedef enum batch_array { AT_ITERATE, AT_CANDIDATE, SQUARES, CONTRAST, ARRAYS } batch_array;

static double *array_of(const sot_asgd *self, batch_array which)
{
    return self->sums + SOT_ASGD_TOTALS + which * self->atoms.count;
}

void sot_asgd_pack_atoms(sot_asgd *self, sot_precision precision)
{
    self->precision = precision;
    sot_geometry_set_columns(self->geometry, self->atoms.cloud->points, self->atoms.count,
                             self->row_centre, precision);
}

/* Single precision serves while it resolves both the temperature and the cost's own scale. */
static sot_precision fitting_precision(const sot_asgd *self)
{
    const sot_stepper *stepper = &self->stepper;
    if (self->problem->options->precision != SOT_PRECISION_AUTO)
        return self->problem->options->precision;
    if (stepper->cooling.phase == SOT_PHASE_SQRT ||
        stepper->cooling.epsilon > 10 * stepper->cooling.cost_scale)
        return SOT_PRECISION_DOUBLE;
    return stepper->cooling.temperature <
                   sot_single_resolution(self->geometry, stepper->cooling.cost_scale)
               ? SOT_PRECISION_DOUBLE
               : SOT_PRECISION_SINGLE;
}

sot_status sot_asgd_update_precision(sot_asgd *self)
{
    double precision = fitting_precision(self);
    SOT_TRY(sot_team_combine(self->atoms.shards, SOT_COMBINE_MAX, &precision, 1));
    if ((uint64_t)precision != self->precision)
        sot_asgd_pack_atoms(self, (sot_precision)precision);
    return SOT_OK;
}

/* Measuring a batch is cheap where it can share the scores of the step. */
static bool is_measured(const sot_asgd *self)
{
    /* Elsewhere every other batch is skipped, which saves a quarter of the time and widens the
     * errors. */
    enum { SHARED_DIM = 16, FEW_CELLS = 512 };
    /* While most atoms lie dormant, the estimates are rough and cost far more than the steps. */
    const uint64_t spacing = self->coarsening.level == SOT_LEVEL_FINE ? 2 : 6;
    return self->problem->dim >= SHARED_DIM || self->atoms.cells < FEW_CELLS ||
           self->stepper.cooling.phase == SOT_PHASE_PROBING || self->stepper.steps % spacing == 0 ||
           self->estimator.samples_seen < SOT_ASGD_PILOT;
}

static bool is_reweighted(const sot_asgd *self)
{
    return self->problem->penalties[SOT_SOURCE].inverse_penalty > 0;
}

static sot_status reduce(sot_asgd *self, const sot_lesson *batch, const sot_team *team,
                         size_t wanted, batch_totals *totals)
{
    const bool cooling = sot_cooling_is_on(&self->stepper.cooling);
    sot_reduction reductions[] = {{.potential = self->stepper.iterate,
                                   .weights = self->atoms.weights,
                                   .temperature = sot_cooling_temperature(&self->stepper.cooling),
                                   .reg = self->stepper.reg,
                                   .reach = cooling ? COOLING_REACH : 0,
                                   .choice = cooling ? NULL : self->choices,
                                   .mass = array_of(self, AT_ITERATE),
                                   .mass_squared = cooling ? array_of(self, SQUARES) : NULL},
                                  {.potential = self->estimator.candidate,
                                   .weights = self->atoms.weights,
                                   .temperature = self->stepper.cooling.epsilon,
                                   .reg = self->stepper.reg,
                                   .totals = &totals->rows,
                                   .mass = array_of(self, AT_CANDIDATE)}};
    sot_coarsening_adapt(&self->coarsening, &reductions[0]);
    if (is_reweighted(self))
        return sot_reduce_reweighted(self->problem, self->geometry, team,
                                     &(sot_cloud){.count = batch->count, .points = batch->rows},
                                     reductions, wanted, &self->reweighted, totals->reweighted);
    for (size_t i = 0; self->atoms.shards && i < wanted; i++)
        SOT_TRY(sot_shards_reduce(&self->shards, self->geometry, batch->rows, batch->count,
                                  &reductions[i]));
    if (batch->derived.samples > 0)
        SOT_TRY(sot_planner_reduce(&self->planner, &batch->derived, reductions,
                                   array_of(self, CONTRAST)));
    else if (!self->atoms.shards)
        SOT_TRY(sot_geometry_reduce(self->geometry, batch->rows, batch->count, reductions, wanted));
    if (wanted > 1 && self->far.is_in_use != 0)
        SOT_TRY(sot_far_stratum_exchange(
            &self->far, self->problem, self->geometry, reductions[1], self->estimator.window.start,
            &(sot_cloud){.count = batch->count, .points = batch->rows}));
    if (!isfinite(totals->rows.transform + totals->rows.net_cost))
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "the problem is infeasible: a sample has no atom at a finite cost");
    return SOT_OK;
}

/* Leaves the sums of the whole batch with every rank. */
static sot_status gather(sot_asgd *self, const sot_lesson *batch, const sot_team *team,
                         bool measured, batch_totals *totals)
{
    const size_t atoms = self->atoms.count;
    const bool cooling = sot_cooling_is_on(&self->stepper.cooling);
    *totals = (batch_totals){.samples = (double)batch->count};
    const sot_status status = reduce(self, batch, team, measured ? 2 : 1, totals);
    totals->failures = status != SOT_OK;
    if (!team)
        return status;
    const bool is_derived = batch->derived.samples > 0;
    const size_t arrays = is_derived ? ARRAYS : cooling ? SQUARES + 1 : AT_ITERATE + 1U + measured;
    if (!measured && arrays > AT_CANDIDATE)
        memset(array_of(self, AT_CANDIDATE), 0, atoms * sizeof(double));
    if (!cooling && arrays > SQUARES)
        memset(array_of(self, SQUARES), 0, atoms * sizeof(double));
    memset(self->sums, 0, SOT_ASGD_TOTALS * sizeof(double));
    memcpy(self->sums, totals, sizeof *totals);
    SOT_TRY(sot_team_combine(team, SOT_COMBINE_SUM, self->sums,
                             SOT_ASGD_TOTALS + arrays * atoms + is_derived));
    memcpy(totals, self->sums, sizeof *totals);
    return sot_team_outcome(status, totals->failures > 0);
}

static void scale_array(const sot_asgd *self, batch_array which, double factor)
{
    double *values = array_of(self, which);
    for (size_t j = 0; j < self->atoms.count; j++)
        values[j] *= factor;
}

static void weigh(sot_asgd *self, batch_totals *totals, sot_masses *masses, sot_evidence *evidence)
{
    const sot_marginal_penalty source = self->problem->penalties[SOT_SOURCE];
    const double *least = self->reweighted.least;
    sot_reweighted_sums *sums = totals->reweighted;
    sot_marginal_penalty penalty =
        sot_penalty_behind(source, sot_cooling_temperature(&self->stepper.cooling));
    sot_importance_follow(&self->importance, penalty, least[0]);
    const double factor =
        sot_importance_weigh(&self->importance, penalty, least[0], totals->samples, &sums[0]);
    scale_array(self, AT_ITERATE, factor);
    if (sot_cooling_is_on(&self->stepper.cooling))
        scale_array(self, SQUARES, factor);
    masses->samples = sums[0].weights;
    if (!evidence)
        return;
    penalty = sot_penalty_behind(source, self->stepper.cooling.epsilon);
    scale_array(self, AT_CANDIDATE,
                sot_importance_weigh(&self->estimator.window.importance, penalty, least[1],
                                     totals->samples, &sums[1]));
    evidence->samples = sums[1].weights;
    evidence->transform_sum = sums[1].terms;
    evidence->net_cost_sum = sums[1].net_costs;
}

sot_status sot_asgd_learn(sot_asgd *self, const sot_lesson *batch, const sot_team *team)
{
    const bool measured = is_measured(self);
    const bool is_derived = batch->derived.samples > 0;
    if (self->far.is_in_use == 0 && sot_far_stratum_applies(self->problem)) {
        self->far.is_in_use = 1;
        if (self->estimator.samples_seen > 0) /* its windows may have missed those rows */
            SOT_TRY(sot_estimator_overturn(&self->estimator, &self->stepper));
    }
    batch_totals totals;
    SOT_TRY(gather(self, batch, team, measured, &totals));
    const double samples = totals.samples + (double)batch->derived.samples;
    if (samples == 0)
        return SOT_OK;
    if (is_derived &&
        !sot_planner_observe(&self->planner, &batch->derived, array_of(self, CONTRAST)))
        return sot_estimator_step(&self->estimator, &self->stepper, samples, NULL);

    sot_masses masses = {samples, array_of(self, AT_ITERATE), array_of(self, SQUARES)};
    sot_evidence evidence = {samples, totals.rows.transform, totals.rows.net_cost,
                             array_of(self, AT_CANDIDATE), self->planner.concentration};
    if (is_reweighted(self))
        weigh(self, &totals, &masses, measured ? &evidence : NULL);
    const double temperature = self->stepper.cooling.temperature;
    sot_cooling_event event = SOT_COOLING_UNCHANGED;
    if (masses.samples > 0)
        SOT_TRY(sot_stepper_step(&self->stepper, &masses,
                                 sot_estimator_known_error(&self->estimator), &event));
    sot_coarsening_follow(&self->coarsening, event);
    if (self->stepper.cooling.temperature != temperature)
        SOT_TRY(sot_asgd_update_precision(self));
    const double window_start = self->estimator.window.start;
    SOT_TRY(
        sot_estimator_step(&self->estimator, &self->stepper, samples, measured ? &evidence : NULL));
    if (self->estimator.window.start != window_start)
        sot_auditor_notice(&self->auditor, &self->stepper, &self->estimator, is_derived);
    return SOT_OK;
}
