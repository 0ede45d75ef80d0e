/* The transport from one measure to a barycentre, and the means of its cells over a round. */
#ifndef SOT_SEMIDISCRETE_BARYCENTER_SPOKE_H
#define SOT_SEMIDISCRETE_BARYCENTER_SPOKE_H

#include "lib/solvers/semidiscrete/asgd/asgd.h"

typedef struct sot_spoke {
    const sot_problem *problem; /* whose atoms are the barycentre */
    sot_asgd *solver;
    /* By the barycentre's rows. */
    double *means; /* of the cells, as last found */
    /* Of this round: the squared offsets from those means; and for each cell, its samples and their
     * offsets. */
    double *sums;
    double *batch_sums;
} sot_spoke;

/* Of a round. */
typedef struct sot_spoke_summary {
    double samples;
    double variance; /* within the cells */
    double cost;     /* of the samples to their atoms */
    double doubt;    /* in the value, from the mass that the cells got beyond their weights */
    double error;    /* chi-squared, of the samples that they got */
} sot_spoke_summary;

sot_status sot_spoke_init(sot_spoke *self, sot_pool *pool, const sot_problem *problem);
/* Gives it a new solver. */
sot_status sot_spoke_renew(sot_spoke *self);
void sot_spoke_free(sot_spoke *self);
void sot_spoke_describe(sot_spoke *self, const sot_state_visitor *visitor);

/* Whether it has a trusted measurement at the present atoms, and so wants no samples. */
bool sot_spoke_is_done(const sot_spoke *self);
sot_status sot_spoke_step(sot_spoke *self, const double *points, size_t count);

/* Brings the means up to date, and clears the sums. A cell that got no sample keeps its mean. */
sot_spoke_summary sot_spoke_end_round(sot_spoke *self);

#endif
