/* Everything that a model takes from the first samples. */
#include "lib/core/tasks.h"
#include "lib/estimation/correlation.h"
#include "lib/geometry/cost/cost.h"
#include "lib/solvers/continuous/pilot.h"
#include "lib/solvers/continuous/rff/pursuit.h"
#include "lib/solvers/continuous/rff/rff_model.h"

#include <math.h>
#include <string.h>

/* Steps are damped where a batch has fewer points than this: there, masses are mostly noise. More
 * make the tails steadier, and slower to learn. */
static const double ridge_points = 3;
/* Axes within this factor of the most important keep their scale. A larger one neglects fewer axes,
 * and spreads the features thinner. */
static const double importance_range = 3;

/* Axes along which a potential can hardly vary are shrunk, to save the features for the rest. */
static void scale_inputs(sot_rff_model *self, sot_side side, double epsilon)
{
    const size_t dim = self->problem->dim;
    const double *lengths = self->whitening.sides[side].lengths;
    double *scales = self->sides[side].input_scales;
    sot_whitening_gaussian_plan(&self->whitening, 1, epsilon, &self->models[0]);
    const double *importance = self->closed_form.exact ? self->models[0].correlations : lengths;
    double largest = 0;
    for (size_t k = 0; k < dim; k++)
        largest = fmax(largest, importance[k]);
    const double isotropic = sqrt((double)dim) / sot_norm(lengths, dim);
    for (size_t k = 0; k < dim; k++)
        scales[k] = self->problem->options->bandwidth != SOT_AUTO
                        ? isotropic
                        : fmin(1, importance_range * importance[k] / largest);
}

/* Where one side is not Gaussian along a direction, the other's potential bends along its image
 * under the coupling. Each side gets its own directions first. */
static sot_status find_directions(sot_rff_model *self, const sot_batch *pilot, sot_rng *rng,
                                  double *directions[2], size_t counts[2])
{
    const size_t dim = self->problem->dim;
    if (dim == 1) {
        directions[SOT_SOURCE][0] = directions[SOT_TARGET][0] = 1;
        counts[SOT_SOURCE] = counts[SOT_TARGET] = 1;
        return SOT_OK;
    }
    size_t found[2] = {0};
    for (size_t side = 0; side < self->expansions_count; side++)
        SOT_TRY(sot_pursue(self->sides[side].coordinates, pilot->counts[side], dim,
                           self->sides[side].input_scales, rng, directions[side], &found[side]));
    for (int side = 0; side < 2; side++) {
        counts[side] = found[side];
        for (size_t other = 0; other < found[!side]; other++) {
            double *image = directions[side] + counts[side] * dim;
            for (size_t k = 0; k < dim; k++)
                image[k] = self->sides[side].input_scales[k] < 1
                               ? 0
                               : directions[!side][other * dim + k] * self->whitening.coupling[k];
            counts[side] += sot_normalise(image, dim) > 0;
        }
    }
    return SOT_OK;
}

static sot_status describe_pilot(const sot_rff_model *self, sot_side side, size_t count,
                                 sot_rng *rng, sot_feature_pilot *pilot)
{
    const size_t dim = self->problem->dim;
    const sot_rff_model_side *own = &self->sides[side];
    const double bandwidth = self->problem->options->bandwidth;
    *pilot = (sot_feature_pilot){
        .inputs = own->inputs,
        .weights = own->weights,
        .count = count,
        .ridge = ridge_points * sqrt(self->schedule.correlation_time) /
                 (double)sot_min_size(self->batch, count),
        .bandwidth = bandwidth == SOT_AUTO ? 0 : fmin(bandwidth * own->input_scales[0], 1e6),
        .active_dim = sot_dot(own->input_scales, own->input_scales, dim)};
    sot_rng_seed(&pilot->rng, sot_rng_next(rng), side);
    if (bandwidth != SOT_AUTO && pilot->bandwidth < 1e-3)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "⟦bandwidth=%g⟧ is under a thousandth of the %s's deviation, %g", bandwidth,
                        sot_side_name(side), 1 / own->input_scales[0]);
    return SOT_OK;
}

/* A thread's message is its own, so it is passed on. */
typedef struct fitting {
    sot_expansion *expansions;
    const sot_feature_pilot *pilots;
    sot_status statuses[2];
    char messages[2][SOT_MESSAGE_SIZE];
} fitting;

static void fit_expansion(void *data, size_t side, int worker)
{
    (void)worker;
    fitting *work = data;
    work->statuses[side] = sot_expansion_fit(&work->expansions[side], &work->pilots[side]);
    snprintf(work->messages[side], SOT_MESSAGE_SIZE, "%s", sot_last_error());
}

static sot_status fit_expansions(sot_rff_model *self, const sot_feature_pilot pilots[2])
{
    fitting work = {.expansions = self->expansions, .pilots = pilots};
    sot_run_tasks(self->problem->threads, self->expansions_count, fit_expansion, &work);
    for (int side = 0; side < 2; side++)
        if (work.statuses[side] != SOT_OK)
            return SOT_FAIL(work.statuses[side], "%s", work.messages[side]);
    return SOT_OK;
}

/* The expansions start as what the closed form misses of the cost's terms. */
static sot_status fit_terms(sot_rff_model *self, const sot_batch *batch,
                            const sot_feature_pilot pilots[2])
{
    double *const coordinates[2] = {self->sides[0].coordinates, self->sides[1].coordinates};
    double *const remainders[2] = {self->sides[0].residuals, self->sides[1].residuals};
    const double unit = self->schedule.unit;
    SOT_TRY(sot_closed_form_fit_terms(&self->closed_form, &self->whitening, batch, coordinates,
                                      unit, remainders));
    for (size_t side = 0; side < 2 && side < self->expansions_count; side++) {
        for (size_t i = 0; i < batch->counts[side]; i++)
            remainders[side][i] = sot_clamp(remainders[side][i] / unit, -1e15, 1e15);
        SOT_TRY(sot_expansion_regress(&self->expansions[side], &pilots[side], remainders[side]));
    }
    return SOT_OK;
}

static sot_status fit_features(sot_rff_model *self, const sot_batch *batch, sot_rng *rng,
                               sot_pool *pool)
{
    const size_t dim = self->problem->dim;
    const bool pursue = self->whitening.rotated && self->problem->options->bandwidth == SOT_AUTO;
    double *directions[2] = {0};
    size_t counts[2] = {0};
    for (int side = 0; pursue && side < 2; side++)
        directions[side] = SOT_NEW(pool, double, 2 * dim * dim);
    SOT_TRY(sot_pool_status(pool));
    if (pursue)
        SOT_TRY(find_directions(self, batch, rng, directions, counts));
    sot_feature_pilot pilots[2];
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        SOT_TRY(describe_pilot(self, side, batch->counts[side], rng, &pilots[side]));
        pilots[side].directions = directions[side];
        pilots[side].directions_count = counts[side];
    }
    SOT_TRY(fit_expansions(self, pilots));
    return self->closed_form.exact ? SOT_OK : fit_terms(self, batch, pilots);
}

void sot_rff_model_set_frame(sot_rff_model *self)
{
    const size_t dim = self->problem->dim;
    const sot_closed_form *form = &self->closed_form;
    const double interaction = form->interaction < 0 ? self->schedule.unit : form->interaction;
    memcpy(self->stiffness, self->whitening.coupling, dim * sizeof(double));
    sot_normalise(self->stiffness, dim);
    for (size_t k = 0; k < dim; k++)
        self->stiffness[k] *= interaction;
    self->frame = (sot_frame){dim,
                              {self->sides[0].coordinates, self->sides[1].coordinates},
                              self->stiffness,
                              sot_cost_growth(&self->problem->cost, form->strength > 0)};
}

sot_status sot_rff_model_fit(sot_rff_model *self, const sot_batch *pilot, double epsilon,
                             sot_rng *rng)
{
    const sot_problem *problem = self->problem;
    self->estimates = (sot_estimates){0};
    SOT_TRY(sot_whitening_fit(&self->whitening, pilot));
    if (self->expansions_count == 1)
        sot_whitening_tie(&self->whitening);
    sot_closed_form_fit_strength(&self->closed_form, &self->whitening, pilot, rng);
    self->schedule = sot_schedule_start(epsilon, fmax(self->closed_form.interaction, epsilon),
                                        problem->options->reg);
    sot_rff_model_set_frame(self);
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        scale_inputs(self, side, epsilon);
        sot_rff_model_place(self, side, pilot->points[side], pilot->counts[side]);
        self->schedule.correlation_time +=
            sot_correlation_of(self->sides[side].coordinates, pilot->counts[side], problem->dim)
                .excess /
            2;
    }
    SOT_SCOPED_POOL(pool);
    return fit_features(self, pilot, rng, &pool);
}
