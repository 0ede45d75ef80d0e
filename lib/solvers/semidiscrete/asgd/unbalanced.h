/* What asgd does beyond the balanced problem. */
#ifndef SOT_SEMIDISCRETE_ASGD_UNBALANCED_H
#define SOT_SEMIDISCRETE_ASGD_UNBALANCED_H

#include "lib/solvers/semidiscrete/audit/audit.h"
#include "lib/solvers/semidiscrete/importance.h"

/* A batch under the two reductions of a step, with a relaxed source. */
typedef struct sot_reweighted_batch {
    double *weights[2], *net_costs;
    double least[2]; /* of the transforms, over the team */
} sot_reweighted_batch;

/* Fills the reductions' masses, of weights that are 1 at the least transform. Every member of the
 * team must call it. */
sot_status sot_reduce_reweighted(const sot_problem *problem, sot_geometry *geometry,
                                 const sot_team *team, const sot_cloud *rows,
                                 const sot_reduction *reductions, size_t count,
                                 sot_reweighted_batch *batch, sot_reweighted_sums sums[2]);

/* Audits the balanced problem between the two marginals that the potential requires, and keeps
 * of the findings what the penalties leave. `error` bounds the marginal error. */
sot_status sot_audit_unbalanced(const sot_audit_spec *spec, double error, sot_pool *pool,
                                sot_findings *findings);

#endif
