/* What lies beyond the samples: the cells of atoms that are too light to be hit, and the largest
 * terms of the value. Both are judged by the tails that the samples do show. */
#ifndef SOT_SEMIDISCRETE_AUDIT_TAILS_H
#define SOT_SEMIDISCRETE_AUDIT_TAILS_H

#include "lib/solvers/semidiscrete/audit/findings.h"
#include "lib/solvers/semidiscrete/audit/witnesses.h"

void sot_place_light_atoms(const sot_witnesses *witnesses, sot_findings *findings);
sot_status sot_weigh_tail(const sot_witnesses *witnesses, sot_pool *pool, sot_findings *findings);

#endif
