#include "lib/solvers/semidiscrete/audit/audit.h"

#include "lib/solvers/semidiscrete/audit/cuts.h"
#include "lib/solvers/semidiscrete/audit/rescue.h"
#include "lib/solvers/semidiscrete/audit/tails.h"

sot_status sot_audit(const sot_audit_spec *spec, sot_pool *pool, sot_findings *findings)
{
    *findings = (sot_findings){.moves = SOT_NEW(pool, double, spec->atoms->count),
                               .scales = SOT_NEW(pool, double, spec->atoms->count)};
    sot_witnesses witnesses;
    SOT_TRY(sot_witnesses_hear(&witnesses, spec, NULL, pool));
    SOT_TRY(sot_search_cuts(&witnesses, pool, findings));
    if (spec->problem->tuning.light_atoms != 0)
        sot_place_light_atoms(&witnesses, findings);
    SOT_TRY(sot_weigh_tail(&witnesses, pool, findings));
    return spec->is_lost ? sot_rescue(&witnesses, pool, findings) : SOT_OK;
}
