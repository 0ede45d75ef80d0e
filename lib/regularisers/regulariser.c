#include "lib/regularisers/regulariser.h"

#include "lib/core/memory.h"

const sot_regulariser *sot_regulariser_for(sot_reg reg)
{
    static const sot_regulariser *const regularisers[] = {[SOT_REG_ENTROPY] = &sot_entropy,
                                                          [SOT_REG_L2] = &sot_l2,
                                                          [SOT_REG_CHI2] = &sot_chi2,
                                                          [SOT_REG_GROUP_LASSO] = &sot_group_lasso};
    /* NOLINTNEXTLINE(bugprone-sizeof-expression): the table does hold pointers */
    return (size_t)reg < SOT_COUNT_OF(regularisers) ? regularisers[reg] : NULL;
}
