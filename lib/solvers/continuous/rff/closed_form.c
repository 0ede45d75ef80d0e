#include "lib/solvers/continuous/rff/closed_form.h"

#include "lib/core/tasks.h"
#include "lib/geometry/cost/cost.h"
#include "lib/solvers/continuous/features/features.h"

#include <math.h>
#include <string.h>

/* More of either fit the closed form with less noise, and take more calls of the cost. */
enum {
    CYCLES = 2048, /* of four costs each, from which the strength is fitted */
    ANCHORS = 128  /* points of the other side over which a mean cost is taken */
};

/* A cost gets a strength if it correlates this well with the squared distance. A lower bar gives
 * more costs a head start, and leaves the expansion more to undo. */
static const double least_correlation = 0.85;

void sot_closed_form_init(sot_closed_form *self, sot_pool *pool, const sot_problem *problem)
{
    *self = (sot_closed_form){
        .problem = problem,
        .exact = sot_is_squared_distance(&problem->cost),
        .slopes = {SOT_NEW(pool, double, problem->dim), SOT_NEW(pool, double, problem->dim)}};
}

void sot_closed_form_describe(sot_closed_form *self, const sot_state_visitor *visitor)
{
    sot_state_real(visitor, "strength", &self->strength);
    sot_state_optional(visitor, "interaction", &self->interaction, 1, -1);
    sot_state_real(visitor, "offset", &self->offset);
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        sot_state_array(SOT_STATE_GROUP(visitor, sot_side_name(side)), "slopes", SOT_FIELD_FLOAT64,
                        self->slopes[side], self->problem->dim);
}

/* c(x, y) - c(x, y') - c(x', y) + c(x', y') at random points, in which all terms in one point
 * cancel; and the same for the squared distance. Both are 0 if a cost is not finite. */
static void draw_cycle(const sot_problem *problem, const sot_batch *pilot, sot_rng *rng,
                       double *cycle, double *squared_cycle)
{
    const size_t dim = problem->dim;
    const double *x[2];
    const double *y[2];
    for (int pick = 0; pick < 2; pick++) {
        x[pick] = pilot->points[SOT_SOURCE] + sot_rng_below(rng, pilot->counts[SOT_SOURCE]) * dim;
        y[pick] = pilot->points[SOT_TARGET] + sot_rng_below(rng, pilot->counts[SOT_TARGET]) * dim;
    }
    *cycle = *squared_cycle = 0;
    for (int i = 0; i < 2; i++)
        for (int j = 0; j < 2; j++)
            *cycle += (i == j ? 1 : -1) * sot_cost_between(&problem->cost, x[i], y[j], dim);
    if (!isfinite(*cycle))
        *cycle = 0;
    else
        for (size_t k = 0; k < dim; k++)
            *squared_cycle -= 2 * (x[0][k] - x[1][k]) * (y[0][k] - y[1][k]);
}

void sot_closed_form_fit_strength(sot_closed_form *self, const sot_whitening *whitening,
                                  const sot_batch *pilot, sot_rng *rng)
{
    self->strength = self->exact;
    if (self->exact) {
        self->interaction = 2 * sot_norm(whitening->coupling, whitening->dim);
        return;
    }
    double cycles[CYCLES];
    double squared_cycles[CYCLES];
    for (size_t n = 0; n < CYCLES; n++)
        draw_cycle(self->problem, pilot, rng, &cycles[n], &squared_cycles[n]);
    const double size = sot_norm(cycles, CYCLES);
    const double squared_size = sot_norm(squared_cycles, CYCLES);
    double correlation = 0;
    for (size_t n = 0; size > 0 && squared_size > 0 && n < CYCLES; n++)
        correlation += cycles[n] / size * (squared_cycles[n] / squared_size);
    if (correlation >= least_correlation)
        self->strength = correlation * size / squared_size;
    self->interaction = size / sqrt(4 * CYCLES);
}

typedef struct term_search {
    sot_ground_cost cost;
    size_t dim, anchors, stride;
    const double *points, *others;
    double *terms;
} term_search;

/* A point's term is its mean cost, with infinite ones left out. */
static void find_term(void *data, size_t i, int worker)
{
    (void)worker;
    const term_search *search = data;
    const size_t dim = search->dim;
    double sum = 0;
    double finite = 0;
    for (size_t anchor = 0; anchor < search->anchors; anchor++) {
        const double one = sot_cost_between(&search->cost, search->points + i * dim,
                                            search->others + anchor * search->stride * dim, dim);
        sum += one == INFINITY ? 0 : one;
        finite += one != INFINITY;
    }
    search->terms[i] = sum / fmax(finite, 1);
}

static void find_terms(const sot_problem *problem, const sot_batch *pilot, sot_side side,
                       size_t anchors, size_t stride, double *terms)
{
    const sot_ground_cost cost = sot_cost_from(problem->cost, side);
    sot_run_tasks(problem->threads, pilot->counts[side], find_term,
                  &(term_search){cost, problem->dim, anchors, stride, pilot->points[side],
                                 pilot->points[!side], terms});
}

/* The coordinates are white, so each slope is a covariance. */
static void take_out_slopes(const double *coordinates, size_t count, size_t dim, double *terms,
                            double *slopes)
{
    memset(slopes, 0, dim * sizeof *slopes);
    for (size_t k = 0; k < dim; k++) {
        for (size_t i = 0; i < count; i++)
            slopes[k] += terms[i] * coordinates[i * dim + k] / (double)count;
        for (size_t i = 0; i < count; i++)
            terms[i] -= slopes[k] * coordinates[i * dim + k];
    }
}

sot_status sot_closed_form_fit_terms(sot_closed_form *self, const sot_whitening *whitening,
                                     const sot_batch *pilot, double *const coordinates[2],
                                     double unit, double *const remainders[2])
{
    const size_t dim = whitening->dim;
    /* With no model, about this much brings the mass to 1 at the first temperature. */
    self->offset = self->strength > 0 ? 0 : -unit / 2;
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        const size_t count = pilot->counts[side];
        const size_t anchors = sot_min_size(ANCHORS, pilot->counts[!side]);
        const size_t stride = sot_max_size(pilot->counts[!side] / ANCHORS, 1);
        double *terms = remainders[side];
        double mean = 0;
        find_terms(self->problem, pilot, side, anchors, stride, terms);
        sot_cloud_centre(&(sot_cloud){.count = count, .points = terms}, 1, &mean);
        if (!isfinite(mean))
            return SOT_FAIL(SOT_ERROR_NUMERIC, SOT_BAD_COST_MESSAGE);
        self->offset += mean / 4;
        for (size_t i = 0; i < count; i++)
            terms[i] -= mean;
        take_out_slopes(coordinates[side], count, dim, terms, self->slopes[side]);
        /* The anchors lie off their centre by chance, which tilts every mean. */
        for (size_t anchor = 0; anchor < anchors; anchor++)
            for (size_t k = 0; k < dim; k++)
                self->slopes[side][k] += 2 * self->strength * whitening->coupling[k] *
                                         coordinates[!side][anchor * stride * dim + k] /
                                         (double)anchors;
    }
    return SOT_OK;
}

void sot_closed_form_add(const sot_closed_form *self, sot_side side, const double *coordinates,
                         size_t count, const sot_gaussian_plan *model, double *potential)
{
    const size_t dim = self->problem->dim;
    const double constant =
        self->offset + model->constant +
        (self->problem->options->reg == SOT_REG_CHI2 ? model->temperature / 2 : 0);
    /* Where the expansion ends, so must a parabola that it may have to cancel. */
    const double reach = self->exact ? INFINITY : SOT_LARGEST_INPUT;
    for (size_t i = 0; i < count; i++) {
        double sum = constant;
        for (size_t k = 0; k < dim; k++) {
            const double z = sot_clamp(coordinates[i * dim + k], -reach, reach);
            sum += z * (self->slopes[side][k] - model->curvatures[k] * z);
        }
        potential[i] += sum;
    }
}
