/* Summing plans over all pairs of a batch, in tiles and threads. */
#ifndef SOT_CONTINUOUS_PAIRING_H
#define SOT_CONTINUOUS_PAIRING_H

#include "lib/solvers/continuous/batch_plan.h"

typedef struct sot_pairing sot_pairing;

/* rff sums the plan that it reports and that of its iterate, from the same costs. */
enum { SOT_MOST_PLANS = 2 };

typedef struct sot_pairing_task {
    sot_batch batch; /* at least two points a side */
    /* If set, the cost is -2 sum_k coupling_k x_k y_k instead of the problem's. */
    const double *coupling;
    double unit; /* the size of the part of the cost that depends on both points */
    sot_precision precision;
    size_t plans; /* how many, from the first */
} sot_pairing_task;

/* `coupled` tells whether every task will have a coupling, or none. */
sot_status sot_pairing_create(sot_pool *pool, const sot_problem *problem, size_t capacity,
                              bool coupled, sot_pairing **made);

/* The SOT_MOST_PLANS plans, to be given their potentials before a task and read after it. */
sot_batch_plan *sot_pairing_plans(sot_pairing *pairing);

/* A cost that is NaN makes the plans' masses NaN. Only a halt fails it. */
sot_status sot_pairing_sum(sot_pairing *pairing, const sot_pairing_task *task);

/* What --precision auto means where costs of size `unit` are divided by `epsilon`. */
sot_precision sot_precision_for(const sot_options *options, double unit, double epsilon);

#endif
