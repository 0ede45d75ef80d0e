/* How long a draw that waits for a pipe or a disk goes on before it returns early. */
#ifndef SOT_SAMPLERS_PATIENCE_H
#define SOT_SAMPLERS_PATIENCE_H

#include "host/clock.h"
#include "samplers/measure.h"

static inline double sot_patience_deadline(void)
{
    /* Longer returns empty-handed less often, and keeps budgets and saves waiting. */
    return sot_clock() + 0.2;
}

static inline bool sot_patience_is_over(const sot_draw *draw, double deadline)
{
    return draw->wake && (*draw->wake || sot_clock() > deadline);
}

#endif
