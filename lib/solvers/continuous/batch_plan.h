/* The plan that two potentials define on a batch, and its repair where they are far too high. */
#ifndef SOT_CONTINUOUS_BATCH_PLAN_H
#define SOT_CONTINUOUS_BATCH_PLAN_H

#include "lib/solvers/continuous/common.h"

/* Floors under the ceiling and the clip below; with chi2, rff takes the least clip for both. Higher
 * ones bias the masses less, and let a stray point add more noise. */
enum { SOT_LEAST_CEILING = 64, SOT_LEAST_CLIP = 16 };

/* The density of a pair is w = exp((u + v - c) / temperature), or for chi2 the positive part of
 * that exponent. The mass of a point is the mean of its w, which is 1 at the solution. */
typedef struct sot_batch_plan {
    double temperature;
    /* One point whose potential is far too high would swamp every sum it is in, so it is lowered
     * until its mass is at most this. */
    double ceiling;
    struct sot_batch_plan_side {
        double *potential; /* given, and perhaps lowered */
        /* The mass against each half of the other side. The two are independent estimates, even
         * where neighbouring samples are correlated. A lowered point has the ceiling in both. */
        double *halves[2];
        double *peaks[2]; /* the largest score of its pairs with each half */
        bool *lowered;
    } sides[2];
    double saturation; /* a value of c - u - v above this may have been cut, or be infinite */
    /* Means over the pairs. */
    double mass;
    double moment;  /* of w log w, or for chi2 of w^2 */
    double support; /* chi2: of w > 0 */
} sot_batch_plan;

static inline double sot_batch_plan_mass(const sot_batch_plan *plan, sot_side side, size_t point)
{
    return (plan->sides[side].halves[0][point] + plan->sides[side].halves[1][point]) / 2;
}

/* The most that a mass counts for in gradients and errors. Far out in a tail it can be off by any
 * factor, and would drown all the rest. Clipping biases, so it fades as the ceiling rises. */
static inline double sot_batch_plan_clip(const sot_batch_plan *plan)
{
    /* The 3 makes the least ceiling give the least clip. */
    const double clip = plan->ceiling * plan->ceiling / (plan->ceiling + 3 * SOT_LEAST_CEILING);
    return sot_clamp(clip, SOT_LEAST_CLIP, plan->ceiling);
}

void sot_batch_plan_init(sot_batch_plan *plan, sot_pool *pool, size_t capacity);

/* Lowers the points above the ceiling on the side of the heaviest, since those on the other side
 * are most likely its victims. A score is `scale` times u + v - c. Returns whether it lowered any,
 * and then the masses must be summed again. */
bool sot_batch_plan_repair(sot_batch_plan *plan, const size_t counts[2], bool entropy,
                           double scale);

/* Follows the last sum. Where rounding has defeated the repairs, it cuts the masses instead. */
void sot_batch_plan_finish(sot_batch_plan *plan, const size_t counts[2], bool entropy);

#endif
