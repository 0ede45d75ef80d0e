/* Exact line searches across gaps. Raising the potentials of a set of clusters by t wins it the
 * samples whose margin is below t, so the move that mends its mass is a quantile of the margins,
 * and the value gains the integral of the quantiles up to there. */
#ifndef SOT_SEMIDISCRETE_AUDIT_CUTS_H
#define SOT_SEMIDISCRETE_AUDIT_CUTS_H

#include "lib/solvers/semidiscrete/audit/findings.h"
#include "lib/solvers/semidiscrete/audit/witnesses.h"

sot_status sot_search_cuts(const sot_witnesses *witnesses, sot_pool *pool, sot_findings *findings);

#endif
