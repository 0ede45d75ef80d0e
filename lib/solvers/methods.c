#include "lib/solvers/methods.h"

#include "lib/core/memory.h"

#define EACH_METHOD(ROW)                                                                           \
    ROW(sot_asgd_ops)                                                                              \
    ROW(sot_rff_ops)                                                                               \
    ROW(sot_kernel_sgd_ops)                                                                        \
    ROW(sot_sinkhorn_ops)                                                                          \
    ROW(sot_sag_ops)                                                                               \
    ROW(sot_greenkhorn_ops)                                                                        \
    ROW(sot_greedy_ops)                                                                            \
    ROW(sot_screenkhorn_ops)                                                                       \
    ROW(sot_dual_ops)                                                                              \
    ROW(sot_semi_dual_ops)                                                                         \
    ROW(sot_alternating_ops)                                                                       \
    ROW(sot_relaxed_ops)                                                                           \
    ROW(sot_semi_relaxed_ops)                                                                      \
    ROW(sot_exact_ops)                                                                             \
    ROW(sot_brenier_ops)                                                                           \
    ROW(sot_barycenter_ops)

#define DECLARE(ops) extern const sot_solver_ops ops;
#define ADDRESS(ops) &(ops),
EACH_METHOD(DECLARE)

const sot_solver_ops *sot_method_find(sot_method method)
{
    static const sot_solver_ops *const methods[] = {EACH_METHOD(ADDRESS)};
    /* NOLINTNEXTLINE(bugprone-sizeof-expression): the table does hold pointers */
    for (size_t i = 0; i < SOT_COUNT_OF(methods); i++)
        if (methods[i]->method == method)
            return methods[i];
    return NULL;
}
