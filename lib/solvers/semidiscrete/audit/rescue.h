/* Where the steps are lost, because cells differ too much in size or stiffness, the problem is
 * solved outright on the witnesses, and the steps' scales are measured there. */
#ifndef SOT_SEMIDISCRETE_AUDIT_RESCUE_H
#define SOT_SEMIDISCRETE_AUDIT_RESCUE_H

#include "lib/solvers/semidiscrete/audit/findings.h"
#include "lib/solvers/semidiscrete/audit/witnesses.h"

/* Leaves the findings as they are if the witnesses' problem cannot be solved. */
sot_status sot_rescue(const sot_witnesses *witnesses, sot_pool *pool, sot_findings *findings);

#endif
