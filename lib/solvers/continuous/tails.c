#include "lib/solvers/continuous/tails.h"

#include <math.h>
#include <string.h>

enum { SHELLS = SOT_TAIL_SHELLS, GROUPS = SOT_TAIL_GROUPS };

/* Below this a sum of densities may have lost terms to underflow, and its peak is the better guide.
 */
static const double faintest_mass = 1e-25;
/* A whole measure holds better partners than a batch does. By the law of extremes, this many
 * scatters is the difference for a point thirty times rarer than one a batch. More leaves the value
 * low for commoner points, and less leaves it high for rarer ones. */
static const double scatters_to_whole = 2.5;

/* By how many temperatures a point's potential is below its c-transform against half a batch. With
 * chi2, that is only known to be no less than the way to its first partner. */
static double shortfall(const struct sot_batch_plan_side *side, size_t point, int half,
                        double partners, sot_reg reg)
{
    const double mass = side->halves[half][point];
    const double peak = side->peaks[half][point];
    if (reg == SOT_REG_CHI2)
        return fmax(-peak, 0);
    return mass > faintest_mass ? -log(mass) : log(partners) - M_LN2 * peak;
}

typedef struct far_point {
    sot_side side;
    size_t index, group;
    double share;    /* what it counts for, where the sides of a batch differ in size */
    double partners; /* in each half of the other side */
    double reach;
    double distance; /* over that at which points begin to be far */
} far_point;

static void add_point(sot_tails *seen, const sot_batch_plan *plan, const far_point *point,
                      sot_reg reg)
{
    const struct sot_batch_plan_side *side = &plan->sides[point->side];
    const size_t group = point->group;
    const double mass = sot_batch_plan_mass(plan, point->side, point->index);
    seen->points[group] += point->share;
    (side->lowered[point->index] ? seen->lowered_mass : seen->mass)[group] += point->share * mass;
    seen->reach[group] += point->share * point->reach;

    const double first = shortfall(side, point->index, 0, point->partners, reg);
    const double second = shortfall(side, point->index, 1, point->partners, reg);
    if (fmax(first, second) * plan->temperature > plan->saturation) {
        seen->bias[group] += point->share * point->reach;
        return;
    }
    const double apart = fabs(first - second);
    double gain = fmin(first, second);
    if (reg == SOT_REG_ENTROPY)
        gain += M_LN2 - log1p(exp(-apart)) + mass - 1;
    const double unit = point->share * plan->temperature;
    seen->gain[group] += unit * gain;
    seen->scatter[group] += unit * apart;
    /* Extrapolation fails by degrees, so points that are only just far are hardly doubted. */
    seen->bias[group] += unit * fmin(gain, apart) * fmin(point->distance - 1, 1);
}

void sot_tails_observe(sot_tails *seen, const sot_batch_plan *plan, const sot_batch *batch,
                       const sot_frame *frame, sot_reg reg)
{
    memset(seen, 0, sizeof *seen);
    seen->count = (double)sot_batch_pairs(batch);
    double stiffest = 0;
    double total = 0;
    for (size_t k = 0; k < frame->dim; k++) {
        stiffest = fmax(stiffest, frame->stiffness[k]);
        total += frame->stiffness[k];
    }
    if (!(stiffest > 0))
        return;
    /* Each axis counts by its stiffness, as an error along a slack one costs little. */
    const double tame = sot_tame_square(total / stiffest);
    const double limit = tame * stiffest;
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        for (size_t i = 0; i < batch->counts[side]; i++) {
            const double *z = frame->coordinates[side] + i * frame->dim;
            double square = 0;
            for (size_t k = 0; k < frame->dim; k++)
                square += frame->stiffness[k] * z[k] * z[k];
            if (!(square > limit))
                continue;
            const size_t shell = (size_t)fmin(log2(square / limit), SHELLS - 1);
            const double beyond =
                pow(square / stiffest, frame->growth / 4) - pow(tame, frame->growth / 4);
            const far_point point = {.side = side,
                                     .index = i,
                                     .group = (2 * (size_t)side + (z[0] > 0)) * SHELLS + shell,
                                     .share = seen->count / (double)batch->counts[side],
                                     .partners = (double)batch->counts[!side] / 2,
                                     .reach = stiffest / 2 * beyond * beyond,
                                     .distance = sqrt(square / limit)};
            add_point(seen, plan, &point, reg);
        }
}

void sot_tails_add(sot_tails *self, const sot_tails *seen)
{
    self->count += seen->count;
#pragma omp simd
    for (size_t group = 0; group < GROUPS; group++) {
        self->points[group] += seen->points[group];
        self->mass[group] += seen->mass[group];
        self->lowered_mass[group] += seen->lowered_mass[group];
        self->gain[group] += seen->gain[group];
        self->scatter[group] += seen->scatter[group];
        self->bias[group] += seen->bias[group];
        self->reach[group] += seen->reach[group];
    }
}

double sot_tails_heaviest(const sot_tails *seen)
{
    double heaviest = 0;
    for (size_t group = 0; group < GROUPS; group++)
        if (seen->points[group] > 0)
            heaviest = fmax(heaviest, fmax(seen->gain[group], seen->reach[group]));
    return heaviest;
}

/* A group that gets its due mass over many batches has the right potentials, though in any one it
 * may lack partners. This is the share of it that is not shown to. A pair that was lowered counts
 * against it, and so does one more, which may be yet to come. */
static double unserved(const sot_tails *self, size_t group)
{
    const double points = self->points[group];
    const double off =
        fabs(points - self->mass[group]) + self->lowered_mass[group] + SOT_LEAST_CEILING;
    return off < points ? off / points : 1;
}

typedef struct totals {
    double gain, bias;
    /* Far points of the two sides seldom share a batch. By Cauchy-Schwarz, this is the most that
     * pairing them with each other could save. */
    double unseen_saving;
    double lasting_gain;
} totals;

static totals total_unserved(const sot_tails *self)
{
    totals sums = {0};
    double scatter = 0;
    double reach[2] = {0};
    for (size_t group = 0; group < GROUPS; group++) {
        const double share = unserved(self, group);
        sums.gain += share * self->gain[group];
        sums.bias += share * self->bias[group];
        scatter += share * self->scatter[group];
        reach[group / (GROUPS / 2)] += share * self->reach[group];
    }
    sums.unseen_saving = 2 * sqrt(reach[SOT_SOURCE]) * sqrt(reach[SOT_TARGET]);
    sums.lasting_gain = sums.gain - sums.unseen_saving - scatters_to_whole * scatter;
    return sums;
}

double sot_tails_correction(const sot_tails *self, const sot_tails *seen)
{
    double gain = 0;
    for (size_t group = 0; group < GROUPS; group++)
        if (seen->points[group] > 0)
            gain += unserved(self, group) * seen->gain[group];
    if (gain == 0)
        return 0;
    const totals sums = total_unserved(self);
    return sums.lasting_gain > 0 ? gain * (sums.lasting_gain / sums.gain) : 0;
}

double sot_tails_bias(const sot_tails *self)
{
    const totals sums = total_unserved(self);
    /* A bound stands for two standard errors. */
    return self->count > 0 ? (sums.unseen_saving / 2 + sums.bias) / self->count : 0;
}

void sot_tails_describe(sot_tails *self, const sot_state_visitor *visitor)
{
    sot_state_optional(visitor, "count", &self->count, 1, 0);
    sot_state_optional(visitor, "points", self->points, GROUPS, 0);
    sot_state_optional(visitor, "mass", self->mass, GROUPS, 0);
    sot_state_optional(visitor, "lowered_mass", self->lowered_mass, GROUPS, 0);
    sot_state_optional(visitor, "gain", self->gain, GROUPS, 0);
    sot_state_optional(visitor, "scatter", self->scatter, GROUPS, 0);
    sot_state_optional(visitor, "doubt", self->bias, GROUPS, 0);
    sot_state_optional(visitor, "reach", self->reach, GROUPS, 0);
}
