/* Looks, now and then, for what small steps and sample variances both miss: a little mass with far
 * to go, atoms that no sample reaches, and heavy tails. */
#ifndef SOT_SEMIDISCRETE_AUDIT_AUDIT_H
#define SOT_SEMIDISCRETE_AUDIT_AUDIT_H

#include "lib/solvers/semidiscrete/audit/findings.h"
#include "lib/solvers/semidiscrete/audit/witnesses.h"

/* The findings' arrays come from the pool. */
sot_status sot_audit(const sot_audit_spec *spec, sot_pool *pool, sot_findings *findings);

#endif
