/* The transport from one measure to a barycentre, and the means of its cells over a round. */
#ifndef SOT_SEMIDISCRETE_BARYCENTER_SUBPROBLEM_H
#define SOT_SEMIDISCRETE_BARYCENTER_SUBPROBLEM_H

#include "lib/solvers/semidiscrete/asgd/asgd.h"

typedef struct sot_subproblem {
    const sot_problem *problem; /* whose atoms are the barycentre */
    sot_asgd *solver;
    /* By the barycentre's rows. */
    double *means; /* of the cells, as last found */
    /* Of this round: the squared offsets from those means; and for each cell, its samples and their
     * offsets. */
    double *sums;
    double *batch_sums;
} sot_subproblem;

/* Of a round. */
typedef struct sot_subproblem_summary {
    double samples;
    double variance; /* within the cells */
    double cost;     /* of the samples to their atoms */
    double bias;     /* in the value, from the mass that the cells got beyond their weights */
    double error;    /* chi-squared, of the samples that they got */
} sot_subproblem_summary;

sot_status sot_subproblem_init(sot_subproblem *self, sot_pool *pool, const sot_problem *problem);
/* Gives it a new solver. */
sot_status sot_subproblem_renew(sot_subproblem *self);
void sot_subproblem_free(sot_subproblem *self);
void sot_subproblem_describe(sot_subproblem *self, const sot_state_visitor *visitor);

/* Whether it has a trusted measurement at the present atoms, and so wants no samples. */
bool sot_subproblem_is_done(const sot_subproblem *self);
sot_status sot_subproblem_step(sot_subproblem *self, const double *points, size_t count);

/* Brings the means up to date, and clears the sums. A cell that got no sample keeps its mean. */
sot_subproblem_summary sot_subproblem_end_round(sot_subproblem *self);

#endif
