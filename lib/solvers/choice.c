#include "lib/solvers/choice.h"

#include "lib/core/error.h"
#include "lib/regularisers/regulariser.h"
#include "lib/solvers/continuous/common.h"
#include "lib/solvers/discrete/exact/monotone.h"
#include "lib/solvers/methods.h"
#include "lib/solvers/option_table.h"

#include <string.h>

static bool is_unregularised(const sot_options *options)
{
    return options->epsilon == 0 || options->relative_epsilon == 0;
}

static bool is_squared(const sot_options *options)
{
    return sot_is_squared_distance(
        &(sot_ground_cost){.kind = options->cost, .power = options->cost_power});
}

static bool lists(const char *names, const char *name)
{
    const size_t length = strlen(name);
    for (const char *at = strstr(names, name); at; at = strstr(at + 1, name))
        if ((at == names || at[-1] == ' ') && (at[length] == ' ' || at[length] == '\0'))
            return true;
    return false;
}

static bool honours(const sot_solver_ops *ops, const char *name)
{
    static const char common[] =
        "method cost reg seed threads checkpoint-every tol value-tol max-iterations max-seconds";
    return lists(common, name) || lists(ops->options, name);
}

/* The first option that is set and that the method does not honour, or NULL. */
static const char *unhonoured_option(const sot_solver_ops *ops, const sot_options *options)
{
    const sot_option_info *info = NULL;
    for (size_t i = 0; (info = sot_option_at(i)); i++)
        if (!honours(ops, info->name) && sot_option_is_set(options, i))
            return info->name;
    if (options->groups && !honours(ops, "groups"))
        return "groups";
    return options->warm_start && !honours(ops, "warm-start") ? "warm-start" : NULL;
}

static bool has_team(const sot_options *options)
{
    return options->team && options->team->ranks > 1;
}

/* asgd draws a few thousand source points for each target point, however many there are. The exact
 * method takes a little more than linear time in them, unless it has only to sort. */
static bool sampling_is_sooner(const sot_options *options, const sot_problem_shape *shape)
{
    enum { MANY_POINTS = 1 << 19, POINTS_AN_ATOM = 100 };
    const size_t sources = shape->counts[SOT_SOURCE];
    const sot_ground_cost cost = {.kind = options->cost, .power = options->cost_power};
    return sources > MANY_POINTS && sources / POINTS_AN_ATOM > shape->counts[SOT_TARGET] &&
           !sot_monotone_applies(&cost, shape->dim);
}

/* Between two sets of points at epsilon 0. */
static sot_method unregularised_method(const sot_options *options, const sot_problem_shape *shape)
{
    if (shape->saved_method == SOT_METHOD_ASGD || shape->saved_method == SOT_METHOD_EXACT)
        return shape->saved_method;
    const bool asks_for_sampling = options->atoms > 0 || options->reg != SOT_REG_ENTROPY ||
                                   has_team(options) ||
                                   unhonoured_option(sot_method_find(SOT_METHOD_EXACT), options);
    return asks_for_sampling || sampling_is_sooner(options, shape) ? SOT_METHOD_ASGD
                                                                   : SOT_METHOD_EXACT;
}

static sot_method automatic_method(const sot_options *options, const sot_problem_shape *shape)
{
    const bool discrete[2] = {shape->counts[SOT_SOURCE] > 0, shape->counts[SOT_TARGET] > 0};
    if (!discrete[SOT_SOURCE] && !discrete[SOT_TARGET])
        return is_unregularised(options) && is_squared(options) ? SOT_METHOD_BRENIER
                                                                : SOT_METHOD_RFF;
    if (discrete[SOT_SOURCE] != discrete[SOT_TARGET] || options->jitter > 0)
        return SOT_METHOD_ASGD;
    if (options->gamma != SOT_AUTO)
        return options->penalty == SOT_PENALTY_KL ? SOT_METHOD_SEMI_RELAXED : SOT_METHOD_RELAXED;
    if (is_unregularised(options))
        return unregularised_method(options, shape);
    if (options->reg == SOT_REG_GROUP_LASSO)
        return SOT_METHOD_DUAL;
    return options->reg == SOT_REG_ENTROPY ? SOT_METHOD_SINKHORN : SOT_METHOD_SEMI_DUAL;
}

static sot_status check_options(const sot_solver_ops *ops, const sot_options *options)
{
    const char *name = ops->name;
    if (!(ops->regs >> options->reg & 1U))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "method %s does not take ⟦reg=%s⟧%s", name,
                        sot_regulariser_for(options->reg)->name,
                        ops->family == SOT_FAMILY_DISCRETE ? "; ⟦method=dual⟧ does" : "");
    const char *option = unhonoured_option(ops, options);
    if (option)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "method %s does not take ⟦%s⟧", name, option);
    if (has_team(options) && !honours(ops, "team"))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "method %s runs in one process only", name);
    return SOT_OK;
}

static sot_status check_sides(const sot_solver_ops *ops, const sot_options *options,
                              const bool discrete[2])
{
    const char *name = ops->name;
    if (ops->family == SOT_FAMILY_SEMIDISCRETE && !discrete[SOT_SOURCE] && !discrete[SOT_TARGET])
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "method %s needs points on one side: draw them with ⟦atoms=N⟧", name);
    if (ops->family == SOT_FAMILY_DISCRETE && !(discrete[SOT_SOURCE] && discrete[SOT_TARGET]))
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "method %s needs points in memory on both sides, but the %s is a sampler",
                        name, discrete[SOT_SOURCE] ? "target" : "source");
    if (ops->epsilons == SOT_EPSILON_POSITIVE && is_unregularised(options))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "method %s needs epsilon above 0; at 0, use %s", name,
                        discrete[SOT_SOURCE] && discrete[SOT_TARGET]   ? "⟦method=exact⟧"
                        : discrete[SOT_SOURCE] || discrete[SOT_TARGET] ? "⟦method=asgd⟧"
                        : is_squared(options)                          ? "⟦method=brenier⟧"
                                                                       : "⟦atoms=N⟧ with asgd");
    return SOT_OK;
}

sot_status sot_method_choose(const sot_options *options, const sot_problem_shape *shape,
                             const sot_solver_ops **ops)
{
    const bool discrete[2] = {shape->counts[SOT_SOURCE] > 0, shape->counts[SOT_TARGET] > 0};
    const sot_method method =
        options->method == SOT_METHOD_AUTO ? automatic_method(options, shape) : options->method;
    *ops = sot_method_find(method);
    assert(*ops);
    SOT_TRY(check_sides(*ops, options, discrete));
    return check_options(*ops, options);
}
