/* Batches of derived samples, for a source that is a mixture of Gaussians: when they pay, how many
 * recombinations they take, and how many independent samples they are worth. */
#ifndef SOT_SEMIDISCRETE_ASGD_RECOMBINATION_PLANNER_H
#define SOT_SEMIDISCRETE_ASGD_RECOMBINATION_PLANNER_H

#include "lib/geometry/geometry.h"
#include "lib/solvers/semidiscrete/stepper.h"

typedef struct sot_recombination_planner {
    const sot_problem *problem;
    const sot_stepper *stepper;
    sot_geometry *geometry;
    /* Saved. Recombinations come in pairs, and the contrast between the two halves of a batch is
     * noise. */
    double batches;
    double noise; /* the chi-squared error that one pair's masses have from sampling alone */
    double concentration; /* of that noise: its eigenvalues' squares, over their squared sum */
    double
        is_too_coarse; /* 1 once the rounding of a recombination has come near the cells' scale */
    double *direction; /* of the last contrast */
} sot_recombination_planner;

typedef struct sot_derived_batch {
    size_t samples; /* that it counts as; 0 where plain samples are cheaper */
    size_t pairs;   /* to be shared among the components, which take at least one each */
} sot_derived_batch;

void sot_planner_init(sot_recombination_planner *self, sot_pool *pool, const sot_problem *problem,
                      const sot_stepper *stepper, sot_geometry *geometry);
void sot_planner_describe(sot_recombination_planner *self, const sot_state_visitor *visitor);

/* A batch that is worth about `wanted` samples. */
sot_derived_batch sot_planner_plan(const sot_recombination_planner *self, double wanted);

/* Reduces this rank's share of the batch, at the iterate and at the candidate. `contrast` takes a
 * number an atom and one more. All outputs are then to be summed over the team. */
sot_status sot_planner_reduce(const sot_recombination_planner *self, const sot_derived_batch *batch,
                              const sot_reduction reductions[2], double *contrast);

/* Learns from the summed contrast. Returns whether the batch may be used. */
bool sot_planner_observe(sot_recombination_planner *self, const sot_derived_batch *batch,
                         double *contrast);

#endif
