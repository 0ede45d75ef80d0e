#include "lib/core/halt.h"

static _Thread_local sot_halt *heeded;

sot_halt *sot_heeded_halt(void)
{
    return heeded;
}

void sot_heed_halt(sot_halt *halt)
{
    heeded = halt;
}

bool sot_is_halted(void)
{
    sot_halt *halt = heeded;
    if (halt && !halt->has_come && halt->is_due(halt->data))
        halt->has_come = true;
    return halt && halt->has_come;
}

sot_status sot_halt_status(void)
{
    return heeded && heeded->has_come ? SOT_FAIL(SOT_ERROR_NUMERIC, "the work was given up")
                                      : SOT_OK;
}

sot_status sot_check_halt(void)
{
    return sot_is_halted() ? sot_halt_status() : SOT_OK;
}
