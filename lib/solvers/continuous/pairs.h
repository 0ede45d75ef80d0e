/* The plan that two potentials define, summed over all pairs of a batch. */
#ifndef SOT_SOLVERS_CONTINUOUS_PAIRS_H
#define SOT_SOLVERS_CONTINUOUS_PAIRS_H

#include "lib/solvers/continuous/common.h"

typedef struct sot_pairs sot_pairs;

enum { SOT_MOST_PLANS = 2 };

/* The density of a pair is w = exp((u + v - c) / temperature), or for chi2 the positive part of
 * that exponent. The mass of a point is the mean of its w, which is 1 at the solution. */
typedef struct sot_plan {
    double temperature;
    /* One point whose potential is far too high would swamp every sum it is in, so it is lowered
     * until its mass is at most this. */
    double ceiling;
    struct sot_plan_side {
        double *potential; /* given, and perhaps lowered */
        /* The mass against each half of the other side. The two are independent estimates, even
         * where neighbouring samples are correlated. A lowered point has the ceiling in both. */
        double *halves[2];
        double *peak;
        bool *lowered;
    } sides[2];
    /* Means over the pairs. */
    double mass;
    double moment;  /* of w log w, or for chi2 of w^2 */
    double support; /* chi2: of w > 0 */
} sot_plan;

static inline double sot_plan_mass(const sot_plan *plan, sot_side side, size_t point)
{
    return (plan->sides[side].halves[0][point] + plan->sides[side].halves[1][point]) / 2;
}

typedef struct sot_pairs_task {
    sot_batch batch; /* at least two points a side */
    /* If set, the cost is -2 sum_k coupling_k x_k y_k instead of the problem's. */
    const double *coupling;
    double unit; /* the size of the part of the cost that depends on both points */
    sot_precision precision;
    size_t plans; /* how many, from the first */
} sot_pairs_task;

/* `coupled` tells whether every task will have a coupling, or none. */
sot_status sot_pairs_create(const sot_problem *problem, size_t capacity, bool coupled,
                            sot_pairs **pairs);
void sot_pairs_free(sot_pairs *pairs);

/* The SOT_MOST_PLANS plans, to be given their potentials before a task and read after it. */
sot_plan *sot_pairs_plans(sot_pairs *pairs);

/* A cost that is NaN makes the plans' masses NaN. */
void sot_pairs_sum(sot_pairs *pairs, const sot_pairs_task *task);

/* What --precision auto means where costs of size `unit` are divided by `epsilon`. */
sot_precision sot_precision_for(const sot_options *options, double unit, double epsilon);

#endif
