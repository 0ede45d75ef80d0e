/* The transport from one measure to a barycentre, and the means of its cells over a round. */
#ifndef SOT_SEMIDISCRETE_BARYCENTER_SUBPROBLEM_H
#define SOT_SEMIDISCRETE_BARYCENTER_SUBPROBLEM_H

#include "lib/solvers/semidiscrete/asgd/asgd.h"

typedef struct sot_subproblem {
    sot_problem problem; /* whose atoms are the barycentre */
    sot_asgd *solver;
    /* By the barycentre's rows. */
    double *means; /* of the cells, as last found */
    /* Of this round: the squared offsets from those means; and for each cell, its samples and their
     * offsets. */
    double *sums, *batch_sums;
    double *surplus; /* by atom: the mass that the last round gave it beyond its weight */
    /* Of the last round, or exact solve. The variance is that within the cells. */
    sot_report report;
    double samples, variance;
} sot_subproblem;

sot_status sot_subproblem_init(sot_subproblem *self, sot_pool *pool, const sot_problem *problem);
/* Gives it a new solver. `scratch` has room for the atoms. */
sot_status sot_subproblem_renew(sot_subproblem *self, double *scratch);
void sot_subproblem_describe(sot_subproblem *self, const sot_state_visitor *visitor);
sot_status sot_subproblem_step(sot_subproblem *self, const double *points, size_t count);

/* Both bring the means and the report up to date. A cell that got no sample keeps its mean. */
sot_status sot_subproblem_end_round(sot_subproblem *self);
sot_status sot_subproblem_solve(sot_subproblem *self, const sot_cloud *rows);

/* following.c: after the atoms have moved. Where it can, it also takes a damped Newton step, and
 * finds by how much the value fell short without it. */
sot_status sot_subproblem_follow(sot_subproblem *self, const double *moves, double damping,
                                 double *shortfall);

#endif
