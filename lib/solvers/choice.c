#include "lib/solvers/choice.h"

#include "lib/core/error.h"
#include "lib/regularisers/regulariser.h"
#include "lib/solvers/methods.h"
#include "lib/solvers/option_table.h"

#include <string.h>

static bool is_unregularised(const sot_options *options)
{
    return options->epsilon == 0 || options->relative_epsilon == 0;
}

static sot_method automatic_method(const sot_options *options, const bool discrete[2])
{
    if (!discrete[SOT_SOURCE] && !discrete[SOT_TARGET])
        return SOT_METHOD_RFF;
    if (discrete[SOT_SOURCE] != discrete[SOT_TARGET] || options->jitter > 0)
        return SOT_METHOD_ASGD;
    if (options->gamma != SOT_AUTO)
        return options->penalty == SOT_PENALTY_KL ? SOT_METHOD_SEMI_RELAXED : SOT_METHOD_RELAXED;
    if (is_unregularised(options))
        return SOT_METHOD_ASGD;
    if (options->reg == SOT_REG_GROUP_LASSO)
        return SOT_METHOD_DUAL;
    return options->reg == SOT_REG_ENTROPY ? SOT_METHOD_SINKHORN : SOT_METHOD_SEMI_DUAL;
}

static bool lists(const char *names, const char *name)
{
    const size_t length = strlen(name);
    for (const char *at = strstr(names, name); at; at = strstr(at + 1, name))
        if ((at == names || at[-1] == ' ') && (at[length] == ' ' || at[length] == '\0'))
            return true;
    return false;
}

static sot_status check_honoured(const sot_solver_ops *ops, bool is_set, const char *name)
{
    static const char common[] =
        "method cost reg seed threads checkpoint-every tol max-iterations max-seconds";
    if (is_set && !lists(common, name) && !lists(ops->options, name))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "method %s does not take --%s", ops->name, name);
    return SOT_OK;
}

static sot_status check_options(const sot_solver_ops *ops, const sot_options *options)
{
    const char *name = ops->name;
    if (!(ops->regs >> options->reg & 1U))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "method %s does not take --reg %s%s", name,
                        sot_regulariser_for(options->reg)->name,
                        ops->family == SOT_FAMILY_DISCRETE ? "; --method dual does" : "");
    const sot_option_info *info = NULL;
    for (size_t i = 0; (info = sot_option_at(i)); i++)
        SOT_TRY(check_honoured(ops, sot_option_is_set(options, i), info->name));
    SOT_TRY(check_honoured(ops, options->groups != NULL, "groups"));
    SOT_TRY(check_honoured(ops, options->warm_start != NULL, "warm-start"));
    if (options->team && options->team->ranks > 1 && !lists(ops->options, "team"))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "method %s runs in one process only", name);
    return SOT_OK;
}

static sot_status check_sides(const sot_solver_ops *ops, const sot_options *options,
                              const bool discrete[2])
{
    const char *name = ops->name;
    if (ops->family == SOT_FAMILY_SEMIDISCRETE && !discrete[SOT_SOURCE] && !discrete[SOT_TARGET])
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "method %s needs points on one side: draw them with --atoms N", name);
    if (ops->family == SOT_FAMILY_DISCRETE && !(discrete[SOT_SOURCE] && discrete[SOT_TARGET]))
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "method %s needs points in memory on both sides, but the %s is a sampler",
                        name, discrete[SOT_SOURCE] ? "target" : "source");
    if (ops->epsilons == SOT_EPSILON_POSITIVE && is_unregularised(options))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "method %s needs epsilon above 0; at 0, use %s", name,
                        discrete[SOT_SOURCE] || discrete[SOT_TARGET] ? "--method asgd"
                                                                     : "--atoms N with asgd");
    return SOT_OK;
}

sot_status sot_method_choose(const sot_options *options, const bool discrete[2],
                             const sot_solver_ops **ops)
{
    const sot_method method =
        options->method == SOT_METHOD_AUTO ? automatic_method(options, discrete) : options->method;
    *ops = sot_method_find(method);
    assert(*ops);
    SOT_TRY(check_sides(*ops, options, discrete));
    return check_options(*ops, options);
}
