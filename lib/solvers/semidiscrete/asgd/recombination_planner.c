#include "lib/solvers/semidiscrete/asgd/recombination_planner.h"

#include "lib/core/halt.h"
#include "lib/core/random.h"

#include <math.h>
#include <string.h>

/* With fewer, one pair of recombinations is worth far more than the batch that the steps want. */
static const double FEWEST_CELLS = 512;
/* The work for one column, in multiply-adds beside those of the scores: of a plain sample, hard and
 * soft, and of a derived one. They only decide between the two. */
static const double HARD_WORK = 8, SOFT_WORK = 40, DERIVED_WORK = 3;
/* Batches over which the noise and its concentration are averaged. Longer is steadier, and lags. */
static const double NOISE_MEMORY = 4, CONCENTRATION_MEMORY = 48;
/* Of the temperature at which the smallest cells are hard. Coarser rounding would show in them. */
static const double COARSEST = 0.05;
/* The most that a batch counts as, over what the steps want. A larger one does not speed up the
 * cooling, and slows down the steps that follow it. */
static const double MOST_WHILE_COOLING = 1.3, MOST_WHEN_SETTLED = 4;

void sot_planner_init(sot_recombination_planner *self, sot_pool *pool, const sot_problem *problem,
                      const sot_stepper *stepper, sot_geometry *geometry)
{
    *self = (sot_recombination_planner){.problem = problem,
                                        .stepper = stepper,
                                        .geometry = geometry,
                                        .direction = SOT_NEW(pool, double, stepper->atoms->count)};
}

void sot_planner_describe(sot_recombination_planner *self, const sot_state_visitor *visitor)
{
    sot_state_optional(visitor, "batches", &self->batches, 1, 0);
    sot_state_optional(visitor, "noise", &self->noise, 1, 0);
    sot_state_optional(visitor, "concentration", &self->concentration, 1, 0);
    sot_state_optional(visitor, "is_too_coarse", &self->is_too_coarse, 1, 0);
    visitor->visit(visitor->data, &(sot_field){.name = "direction",
                                               .type = SOT_FIELD_FLOAT64,
                                               .data = self->direction,
                                               .count = self->stepper->atoms->count,
                                               .per_atom = true,
                                               .optional = true});
}

static bool applies(const sot_recombination_planner *self)
{
    const sot_options *options = self->problem->options;
    const sot_stepper *stepper = self->stepper;
    const bool is_stepping =
        stepper->cooling.phase == SOT_PHASE_COOLING || stepper->cooling.phase == SOT_PHASE_SETTLED;
    return self->problem->gaussians.count > 0 && is_stepping && !options->batch &&
           self->problem->penalties[SOT_SOURCE].inverse_penalty == 0 && !options->shard &&
           self->is_too_coarse == 0 && stepper->atoms->cells >= FEWEST_CELLS &&
           (stepper->reg == SOT_REG_ENTROPY || sot_cooling_temperature(&stepper->cooling) == 0) &&
           sot_geometry_recombines(self->geometry);
}

/* More views get more from each scored draw, at a falling rate: the less so, the more cells there
 * are to tell samples apart. The candidate is measured on some of them. */
static void count_views(const sot_recombination_planner *self, size_t views[2])
{
    const double cells = self->stepper->atoms->cells;
    const double best = sqrt((double)self->problem->dim) * pow(cells, 0.3) / 68;
    views[0] = (size_t)fmax(fmin(fmin(round(best), cells / 1024), SOT_MOST_VIEWS), 1);
    views[1] = sot_cooling_is_on(&self->stepper->cooling) ? 1 : (views[0] + 1) / 2;
}

static size_t pairs_for(double weight, size_t pairs)
{
    return weight > 0 ? (size_t)fmax(round(weight * (double)pairs), 1) : 0;
}

typedef struct allotment {
    double pairs;
    double variance; /* of the batch's masses, over that of one pair's */
} allotment;

static allotment allot(const sot_gaussian_mixture *mixture, size_t pairs)
{
    allotment made = {0};
    for (size_t k = 0; k < mixture->count; k++) {
        const double own = (double)pairs_for(mixture->weights[k], pairs);
        made.pairs += own;
        made.variance += mixture->weights[k] * mixture->weights[k] / fmax(own, 1);
    }
    return made;
}

/* Light atoms count for less, lest one hit drown the rest. */
static double divisor(const sot_atoms *atoms, size_t atom)
{
    const double least = sot_atoms_light_weight(atoms);
    return atoms->weights[atom] > least ? atoms->weights[atom] : least;
}

/* The chi-squared error of the masses of one plain sample. */
static double plain_noise(const sot_stepper *stepper)
{
    double noise = 0;
    for (size_t j = 0; j < stepper->atoms->count; j++)
        noise += stepper->hardness[j] * stepper->atoms->weights[j] / divisor(stepper->atoms, j);
    return noise;
}

sot_derived_batch sot_planner_plan(const sot_recombination_planner *self, double wanted)
{
    if (!applies(self))
        return (sot_derived_batch){0};
    const sot_problem *problem = self->problem;
    const sot_stepper *stepper = self->stepper;
    /* Until it is measured, the noise is taken as that of pictures. */
    const double noise = self->batches > 0 ? self->noise : sqrt(stepper->atoms->cells) / 60;
    const double pair_worth = plain_noise(stepper) / noise;
    const double ranks = problem->options->team ? problem->options->team->ranks : 1;
    const size_t pairs = (size_t)fmin(fmax(round(wanted / pair_worth), ceil(ranks / 2)), wanted);
    const allotment made = allot(&problem->gaussians, pairs);
    const double most =
        sot_cooling_is_on(&stepper->cooling) ? MOST_WHILE_COOLING : MOST_WHEN_SETTLED;
    const double samples = fmin(pair_worth / made.variance, most * wanted);

    size_t views[2];
    count_views(self, views);
    const double passes =
        (double)(views[0] * (1 + sot_cooling_is_on(&stepper->cooling)) + views[1]);
    const double dim = (double)problem->dim;
    const double work =
        2 * made.pairs * (SOT_RECOMBINED_DRAWS * dim + passes * SOT_VIEW_SAMPLES * DERIVED_WORK);
    const double plain_work =
        dim + (sot_cooling_temperature(&stepper->cooling) > 0 ? SOFT_WORK : HARD_WORK);
    return (sot_derived_batch){work < samples * plain_work ? (size_t)samples : 0, pairs};
}

sot_status sot_planner_reduce(const sot_recombination_planner *self, const sot_derived_batch *batch,
                              const sot_reduction reductions[2], double *contrast)
{
    const sot_options *options = self->problem->options;
    const sot_gaussian_mixture *mixture = &self->problem->gaussians;
    const size_t atoms = self->stepper->atoms->count;
    const uint64_t ranks = options->team ? (uint64_t)options->team->ranks : 1;
    const uint64_t rank = options->team ? (uint64_t)options->team->rank : 0;
    memset(contrast, 0, (atoms + 1) * sizeof *contrast);
    sot_recombiner *recombiner = NULL;
    SOT_TRY(sot_geometry_begin_recombinations(self->geometry, reductions, 2, &recombiner));
    sot_recombination recombination = {.contrast = contrast};
    count_views(self, recombination.views);
    uint64_t number = 0;
    for (size_t k = 0; k < mixture->count; k++) {
        const size_t recombinations = 2 * pairs_for(mixture->weights[k], batch->pairs);
        for (const uint64_t end = number + recombinations; number < end; number++) {
            if (number % ranks != rank)
                continue;
            SOT_TRY(sot_check_halt());
            recombination.gaussian = &mixture->components[k];
            recombination.rng =
                sot_rng_for_block(options->seed, SOT_PURPOSE_DERIVED, self->stepper->steps, number);
            recombination.mass =
                (double)batch->samples * mixture->weights[k] / (double)recombinations;
            recombination.sign = number % 2 ? -1 : 1;
            contrast[atoms] += !(sot_recombiner_reduce(recombiner, &recombination) <
                                 COARSEST * self->stepper->cooling.temperature);
        }
    }
    return SOT_OK;
}

/* The squared cosine between two independent contrasts has the concentration for its mean. */
bool sot_planner_observe(sot_recombination_planner *self, const sot_derived_batch *batch,
                         double *contrast)
{
    const sot_atoms *atoms = self->stepper->atoms;
    double square = 0;
    double product = 0;
    for (size_t j = 0; j < atoms->count; j++) {
        contrast[j] /= (double)batch->samples * sqrt(divisor(atoms, j));
        square += contrast[j] * contrast[j];
        product += contrast[j] * self->direction[j];
    }
    self->is_too_coarse = contrast[atoms->count] > 0 || square == 0;
    if (self->is_too_coarse != 0)
        return false;
    if (self->batches > 0)
        self->concentration += (product * product / square - self->concentration) /
                               fmin(self->batches, CONCENTRATION_MEMORY);
    const double noise = square / allot(&self->problem->gaussians, batch->pairs).variance;
    self->noise += (noise - self->noise) / fmin(++self->batches, NOISE_MEMORY);
    const double per_norm = 1 / sqrt(square);
    for (size_t j = 0; j < atoms->count; j++)
        self->direction[j] = contrast[j] * per_norm;
    return true;
}
