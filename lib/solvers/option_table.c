#include "lib/solvers/option_table.h"

#include "lib/core/memory.h"
#include "lib/regularisers/regulariser.h"
#include "lib/solvers/methods.h"

#include <stdio.h>
#include <string.h>

#define OPTION(role, name, field, type, argument, help)                                            \
    {                                                                                              \
        {name, argument, help, SOT_ROLE_##role}, SOT_VALUE_##type, offsetof(sot_options, field),   \
            UINT64_MAX                                                                             \
    }
#define BOUNDED(role, name, field, largest, help)                                                  \
    {                                                                                              \
        {name, "N", help, SOT_ROLE_##role}, SOT_VALUE_COUNT, offsetof(sot_options, field), largest \
    }

enum { NAMES_SIZE = 512 };
static char method_names[NAMES_SIZE] = "auto", regulariser_names[NAMES_SIZE];

static const sot_option entries[] = {
    OPTION(PROBLEM, "method", method, CHOICE, method_names, "the solver"),
    OPTION(PROBLEM, "cost", cost, COST, "sqeuclidean|euclidean|l1|cosine|power:P",
           "the ground cost; sqeuclidean is |x-y|^2"),
    OPTION(PROBLEM, "epsilon", epsilon, NOT_NEGATIVE, "E",
           "blur of the plan, in cost units; 0 is exact transport"),
    OPTION(PROBLEM, "relative-epsilon", relative_epsilon, NOT_NEGATIVE, "R",
           "regularisation, in standard deviations of the cost (default 0.05)"),
    OPTION(PROBLEM, "reg", reg, CHOICE, regulariser_names, "the regulariser"),
    OPTION(PROBLEM, "group-weight", group_weight, NOT_NEGATIVE, "W",
           "weight of the group term of group-lasso"),
    OPTION(PROBLEM, "gamma", gamma, POSITIVE, "G", "slack of the marginals in relaxed problems"),
    OPTION(PROBLEM, "penalty", penalty, CHOICE, "l2|kl", "penalty on a relaxed marginal"),
    OPTION(PROBLEM, "unbalanced", unbalanced, SIDES, "R[,R2]",
           "let mass appear or vanish, at R times its KL; inf keeps a marginal"),
    BOUNDED(PROBLEM, "atoms", atoms, INT32_MAX, "draw N atoms from the target"),
    OPTION(PROBLEM, "jitter", jitter, NOT_NEGATIVE, "W",
           "add uniform noise of width W to source draws"),
    OPTION(PROBLEM, "debias", debias, SWITCH, NULL, "also report the Sinkhorn divergence"),

    OPTION(METHOD, "seed", seed, WHOLE, "N", "seed of all random draws (default 0)"),
    OPTION(METHOD, "precision", precision, CHOICE, "auto|single|double",
           "arithmetic of the kernels"),
    OPTION(METHOD, "schedule", schedule, CHOICE, "auto|sqrt",
           "asgd: sqrt takes steps of C/sqrt(k)"),
    OPTION(METHOD, "step", step, POSITIVE, "C",
           "step size of asgd (sqrt), rff, brenier or kernel; of sag, in units of 1/L"),
    BOUNDED(METHOD, "batch", batch, 1 << 24, "samples a step or update; for sag and greedy, lines"),
    OPTION(METHOD, "shard", shard, SWITCH, NULL, "asgd: spread the atoms over the MPI ranks"),
    BOUNDED(METHOD, "features", features, 1 << 24,
            "rff: size of the basis; brenier: units a layer; kernel: most terms"),
    OPTION(METHOD, "feature-map", feature_map, CHOICE, "auto|dense|structured|grid",
           "rff: form of the basis"),
    OPTION(METHOD, "bandwidth", bandwidth, POSITIVE, "S",
           "rff, kernel: width of the kernel exp(-|x-y|^2/S^2)"),
    OPTION(METHOD, "clip", clip, POSITIVE, "R", "kernel: bound on each coefficient"),
    OPTION(METHOD, "textbook", textbook, SWITCH, NULL,
           "discrete methods: the paper's plain iteration"),
    OPTION(METHOD, "selection", selection, CHOICE, "auto|uniform|power|softmax",
           "greedy: how violations become probabilities"),
    OPTION(METHOD, "selection-power", selection_power, POSITIVE, "A",
           "greedy: exponent of power selection"),
    OPTION(METHOD, "selection-temperature", selection_temperature, POSITIVE, "T",
           "greedy: temperature of softmax selection"),
    OPTION(METHOD, "source-budget", source_budget, COUNT, "N",
           "screenkhorn: source points kept active"),
    OPTION(METHOD, "target-budget", target_budget, COUNT, "N",
           "screenkhorn: target points kept active"),

    OPTION(BUDGET, "tol", tol, NOT_NEGATIVE, "T",
           "stop at this error, mostly that of the marginals; 0 never stops"),
    OPTION(BUDGET, "value-tol", value_tol, POSITIVE, "R",
           "stop once the value's standard error is at most R times the value"),
    OPTION(BUDGET, "max-samples", max_samples, COUNT, "N", "stop once N samples are used in all"),
    OPTION(BUDGET, "max-iterations", max_iterations, COUNT, "N", "stop after N iterations in all"),
    OPTION(BUDGET, "max-seconds", max_seconds, POSITIVE, "S", "stop after S seconds in all"),

    OPTION(RUN, "bracket", bracket, SWITCH, NULL,
           "also report bounds, value_lower and value_upper"),
    BOUNDED(RUN, "threads", threads, 1024, "threads to use (default: all)"),
    OPTION(RUN, "checkpoint-every", checkpoint_every, NOT_NEGATIVE, "SECONDS",
           "time between checkpoints (default 60)"),
};

static void add_name(char names[NAMES_SIZE], const char *name)
{
    const size_t length = strlen(names);
    assert(length + 1 + strlen(name) < NAMES_SIZE);
    snprintf(names + length, NAMES_SIZE - length, "%s%s", length > 0 ? "|" : "", name);
}

/* The priority puts it before the constructors of a host that links the library statically. */
__attribute__((constructor(101))) static void gather_names(void)
{
    for (sot_method method = SOT_METHOD_AUTO + 1; sot_method_find(method); method++)
        add_name(method_names, sot_method_find(method)->name);
    for (sot_reg reg = 0; sot_regulariser_for(reg); reg++)
        add_name(regulariser_names, sot_regulariser_for(reg)->name);
}

const sot_option_info *sot_option_at(size_t index)
{
    return index < SOT_COUNT_OF(entries) ? &entries[index].info : NULL;
}

void sot_options_init_sized(sot_options *options, size_t size)
{
    sot_options defaults = {.size = size, .cost_power = SOT_AUTO};
    for (size_t i = 0; i < SOT_COUNT_OF(entries); i++)
        sot_option_reset(&defaults, &entries[i]);
    memset(options, 0, size);
    memcpy(options, &defaults, sot_min_size(size, sizeof defaults));
}

sot_status sot_options_set(sot_options *options, const char *name, const char *text)
{
    if (!options || !name || !text)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "sot_options_set was given a null pointer");
    sot_options changed;
    sot_options_init(&changed);
    SOT_TRY(sot_adopt_sized(&changed, sizeof changed, options, "sot_options"));
    for (size_t i = 0; i < SOT_COUNT_OF(entries); i++) {
        const sot_option *option = &entries[i];
        if (strcmp(option->info.name, name) != 0 || option->offset >= options->size)
            continue;
        if (!sot_option_parse(&changed, option, text) || !sot_option_in_range(&changed, option))
            return sot_option_refuse(option, text);
        changed.size = options->size;
        memcpy(options, &changed, changed.size);
        return SOT_OK;
    }
    return SOT_FAIL(SOT_ERROR_ARGUMENT, "there is no option ⟦%s⟧", name);
}

void sot_option_format(const sot_options *options, size_t index, char text[SOT_OPTION_TEXT_SIZE])
{
    sot_option_write(options, &entries[index], text);
}

bool sot_option_is_set(const sot_options *options, size_t index)
{
    sot_options defaults;
    sot_options_init(&defaults);
    char text[SOT_OPTION_TEXT_SIZE];
    char default_text[SOT_OPTION_TEXT_SIZE];
    sot_option_format(options, index, text);
    sot_option_format(&defaults, index, default_text);
    return strcmp(text, default_text) != 0;
}

static sot_status check_combinations(const sot_options *options)
{
    if (options->epsilon != SOT_AUTO && options->relative_epsilon != SOT_AUTO)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "give ⟦epsilon⟧ or ⟦relative-epsilon⟧, not both");
    if (options->cost_function && options->cost != SOT_COST_CALLBACK)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "give a cost or a cost_function, not both");
    if (options->cost_power != SOT_AUTO && options->cost != SOT_COST_POWER)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "cost_power needs the cost SOT_COST_POWER");
    if (sot_is_unbalanced(options) && (options->debias || options->bracket))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "⟦unbalanced⟧ does not go with ⟦%s⟧",
                        options->debias ? "debias" : "bracket");
    if (!options->groups != !options->groups_count)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "groups and groups_count go together");
    if (!options->warm_start != !options->warm_start_count)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "warm_start and warm_start_count go together");
    for (size_t i = 0; i < options->warm_start_count; i++)
        if (!isfinite(options->warm_start[i]))
            return SOT_FAIL(SOT_ERROR_INPUT, "row %zu of the warm start is not finite", i + 1);
    return SOT_OK;
}

sot_status sot_options_adopt(const sot_options *given, sot_options *options)
{
    sot_options_init(options);
    if (given)
        SOT_TRY(sot_adopt_sized(options, sizeof *options, given, "sot_options"));
    if (options->cost_function && options->cost == SOT_COST_SQEUCLIDEAN)
        options->cost = SOT_COST_CALLBACK;
    for (size_t i = 0; i < SOT_COUNT_OF(entries); i++)
        if (!sot_option_in_range(options, &entries[i])) {
            char text[SOT_OPTION_TEXT_SIZE];
            sot_option_format(options, i, text);
            return sot_option_refuse(&entries[i], text);
        }
    return check_combinations(options);
}
