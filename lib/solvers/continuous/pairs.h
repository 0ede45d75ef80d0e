/* Summing plans over all pairs of a batch, in tiles and threads. */
#ifndef SOT_SOLVERS_CONTINUOUS_PAIRS_H
#define SOT_SOLVERS_CONTINUOUS_PAIRS_H

#include "lib/solvers/continuous/plan.h"

typedef struct sot_pairs sot_pairs;

enum { SOT_MOST_PLANS = 2 };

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
