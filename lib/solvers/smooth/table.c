#include "lib/solvers/discrete/regulariser.h"
#include "lib/solvers/methods.h"

extern const sot_solver_ops sot_dual_ops, sot_semi_dual_ops, sot_alternating_ops, sot_relaxed_ops,
    sot_semi_relaxed_ops;

const sot_solver_ops *const sot_smooth_methods[] = {&sot_dual_ops,         &sot_semi_dual_ops,
                                                    &sot_alternating_ops,  &sot_relaxed_ops,
                                                    &sot_semi_relaxed_ops, NULL};

const sot_regulariser *sot_regulariser_for(sot_reg reg)
{
    static const sot_regulariser *const regularisers[] = {[SOT_REG_ENTROPY] = &sot_entropy,
                                                          [SOT_REG_L2] = &sot_l2,
                                                          [SOT_REG_CHI2] = &sot_chi2,
                                                          [SOT_REG_GROUP_LASSO] = &sot_group_lasso};
    return regularisers[reg];
}
