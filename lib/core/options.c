#include "lib/core/options.h"

#include "lib/core/memory.h"
#include "lib/core/number_text.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

typedef enum value_type { POSITIVE, NOT_NEGATIVE, COUNT, WHOLE, CHOICE, COST, SWITCH } value_type;

typedef struct entry {
    sot_option_info info;
    value_type type;
    size_t offset;
    uint64_t largest; /* of a COUNT, where the arithmetic or the machine sets one */
} entry;

#define METHODS                                                                                    \
    "auto|asgd|rff|kernel|sinkhorn|sag|greenkhorn|greedy|screenkhorn|dual|semi-dual|alternating|"  \
    "relaxed|semi-relaxed"
#define REGS "entropy|l2|chi2|group-lasso"
#define OPTION(role, name, field, type, argument, help)                                            \
    {                                                                                              \
        {name, argument, help, SOT_ROLE_##role}, type, offsetof(sot_options, field), UINT64_MAX    \
    }
#define BOUNDED(role, name, field, largest, help)                                                  \
    {                                                                                              \
        {name, "N", help, SOT_ROLE_##role}, COUNT, offsetof(sot_options, field), largest           \
    }

/* A CHOICE lists its names in the order of its enum. */
static const entry entries[] = {
    OPTION(PROBLEM, "method", method, CHOICE, METHODS, "the solver"),
    OPTION(PROBLEM, "cost", cost, COST, "sqeuclidean|euclidean|l1|cosine|power:P",
           "the ground cost; sqeuclidean is |x-y|^2"),
    OPTION(PROBLEM, "epsilon", epsilon, NOT_NEGATIVE, "E", "regularisation, in cost units"),
    OPTION(PROBLEM, "relative-epsilon", relative_epsilon, NOT_NEGATIVE, "R",
           "regularisation, in standard deviations of the cost (default 0.05)"),
    OPTION(PROBLEM, "reg", reg, CHOICE, REGS, "the regulariser"),
    OPTION(PROBLEM, "group-weight", group_weight, NOT_NEGATIVE, "W",
           "weight of the group term of group-lasso"),
    OPTION(PROBLEM, "gamma", gamma, POSITIVE, "G", "slack of the marginals in relaxed problems"),
    OPTION(PROBLEM, "penalty", penalty, CHOICE, "l2|kl", "penalty on a relaxed marginal"),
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
           "step size of asgd (sqrt), rff or kernel; of sag, in units of 1/L"),
    BOUNDED(METHOD, "batch", batch, 1 << 24, "samples a step; for sag and greedy, lines an update"),
    OPTION(METHOD, "shard", shard, SWITCH, NULL, "asgd: spread the atoms over the MPI ranks"),
    BOUNDED(METHOD, "features", features, 1 << 24, "rff: size of the basis; kernel: most terms"),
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

    OPTION(BUDGET, "tol", tol, NOT_NEGATIVE, "T", "stop at this marginal error; 0 never stops"),
    OPTION(BUDGET, "max-samples", max_samples, COUNT, "N", "stop once N samples are used in all"),
    OPTION(BUDGET, "max-iterations", max_iterations, COUNT, "N", "stop after N iterations in all"),
    OPTION(BUDGET, "max-seconds", max_seconds, POSITIVE, "S", "stop after S seconds in all"),

    BOUNDED(RUN, "threads", threads, 1024, "threads to use (default: all)"),
    OPTION(RUN, "checkpoint-every", checkpoint_every, NOT_NEGATIVE, "SECONDS",
           "time between checkpoints (default 60)"),
};

static bool is_real(const entry *option)
{
    return option->type == POSITIVE || option->type == NOT_NEGATIVE;
}

static void *field_of(sot_options *options, const entry *option)
{
    return (char *)options + option->offset;
}

static const void *value_of(const sot_options *options, const entry *option)
{
    return (const char *)options + option->offset;
}

/* The length of choice number `index` in "a|b|c", and where it starts; 0 if there is none. */
static int find_choice(const char *choices, int index, const char **start)
{
    for (; index > 0 && choices; index--) {
        choices = strchr(choices, '|');
        choices = choices ? choices + 1 : NULL;
    }
    *start = choices;
    return choices && index == 0 ? (int)strcspn(choices, "|") : 0;
}

const char *sot_method_name(sot_method method)
{
    static const char *const names[] = {
        "auto",   "asgd",        "rff",  "kernel",    "sinkhorn",    "sag",     "greenkhorn",
        "greedy", "screenkhorn", "dual", "semi-dual", "alternating", "relaxed", "semi-relaxed"};
    return (size_t)method < SOT_COUNT_OF(names) ? names[method] : "unknown";
}

const char *sot_reg_name(sot_reg reg)
{
    static const char *const names[] = {"entropy", "l2", "chi2", "group-lasso"};
    return (size_t)reg < SOT_COUNT_OF(names) ? names[reg] : "unknown";
}

const sot_option_info *sot_option_at(size_t index)
{
    return index < SOT_COUNT_OF(entries) ? &entries[index].info : NULL;
}

void sot_options_init_sized(sot_options *options, size_t size)
{
    sot_options defaults = {.size = size, .cost_power = SOT_AUTO};
    for (size_t i = 0; i < SOT_COUNT_OF(entries); i++)
        if (is_real(&entries[i]))
            *(double *)field_of(&defaults, &entries[i]) = SOT_AUTO;
    memset(options, 0, size);
    memcpy(options, &defaults, sot_min_size(size, sizeof defaults));
}

static sot_status refuse(const entry *option, const char *text)
{
    const char *name = option->info.name;
    if (is_real(option))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "--%s must be a finite number, %s, not '%s'", name,
                        option->type == POSITIVE ? "above 0" : "not negative", text);
    if (option->type == COUNT || option->type == WHOLE)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "--%s must be a whole number from %d to %" PRIu64 ", not '%s'", name,
                        option->type == COUNT, option->largest, text);
    return SOT_FAIL(SOT_ERROR_ARGUMENT, "--%s must be one of %s%s, not '%s'", name,
                    option->type == SWITCH ? "true|false" : option->info.argument,
                    option->type == COST ? " with P above 0" : "", text);
}

static bool real_in_range(value_type type, double value)
{
    return isfinite(value) && (type == POSITIVE ? value > 0 : value >= 0);
}

static bool in_range(const sot_options *options, const entry *option)
{
    const void *value = value_of(options, option);
    const char *start = NULL;
    if (is_real(option))
        return *(const double *)value == SOT_AUTO ||
               real_in_range(option->type, *(const double *)value);
    if (option->type == COUNT)
        return *(const uint64_t *)value <= option->largest;
    if (option->type == CHOICE)
        return find_choice(option->info.argument, *(const int *)value, &start) > 0;
    if (option->type == COST && options->cost == SOT_COST_POWER)
        return real_in_range(POSITIVE, options->cost_power);
    return option->type != COST || (unsigned)options->cost <= SOT_COST_MATRIX;
}

static bool parse_choice(const char *choices, const char *text, int *chosen)
{
    const char *start = NULL;
    for (int index = 0, length = 0; (length = find_choice(choices, index, &start)) > 0; index++)
        if (strlen(text) == (size_t)length && strncmp(start, text, (size_t)length) == 0) {
            *chosen = index;
            return true;
        }
    return false;
}

static bool parse_cost(sot_options *options, const char *text)
{
    static const char power[] = "power:";
    options->cost_power = SOT_AUTO;
    if (strncmp(text, power, strlen(power)) == 0) {
        options->cost = SOT_COST_POWER;
        return sot_parse_real(text + strlen(power), &options->cost_power);
    }
    return parse_choice("sqeuclidean|euclidean|l1|cosine|power|callback|matrix", text,
                        (int *)&options->cost);
}

static bool parse(sot_options *options, const entry *option, const char *text)
{
    void *field = field_of(options, option);
    const bool automatic = strcmp(text, "auto") == 0;
    switch (option->type) {
    case POSITIVE:
    case NOT_NEGATIVE:
        *(double *)field = SOT_AUTO;
        return automatic || (sot_parse_real(text, field) && *(double *)field != SOT_AUTO);
    case COUNT:
        *(uint64_t *)field = 0;
        return automatic || (sot_parse_whole(text, field) && *(uint64_t *)field > 0);
    case WHOLE:
        return sot_parse_whole(text, field);
    case CHOICE:
        return parse_choice(option->info.argument, text, field);
    case COST:
        return parse_cost(options, text);
    case SWITCH:
        *(bool *)field = strcmp(text, "true") == 0;
        return *(bool *)field || strcmp(text, "false") == 0;
    }
    return false;
}

sot_status sot_options_set(sot_options *options, const char *name, const char *text)
{
    if (!options || !name || !text)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "sot_options_set was given a null pointer");
    sot_options changed;
    sot_options_init(&changed);
    SOT_TRY(sot_adopt_sized(&changed, sizeof changed, options, "sot_options"));
    for (size_t i = 0; i < SOT_COUNT_OF(entries); i++) {
        const entry *option = &entries[i];
        if (strcmp(option->info.name, name) != 0 || option->offset >= options->size)
            continue;
        if (!parse(&changed, option, text) || !in_range(&changed, option))
            return refuse(option, text);
        changed.size = options->size;
        memcpy(options, &changed, changed.size);
        return SOT_OK;
    }
    return SOT_FAIL(SOT_ERROR_ARGUMENT, "there is no option --%s", name);
}

static void format_cost(const sot_options *options, const entry *option, char *text)
{
    const char *start = NULL;
    char power[SOT_REAL_TEXT_SIZE];
    if (options->cost == SOT_COST_POWER) {
        sot_format_real(options->cost_power, power);
        snprintf(text, SOT_OPTION_TEXT_SIZE, "power:%s", power);
    } else if (options->cost == SOT_COST_CALLBACK || options->cost == SOT_COST_MATRIX) {
        snprintf(text, SOT_OPTION_TEXT_SIZE, "%s",
                 options->cost == SOT_COST_MATRIX ? "matrix" : "callback");
    } else {
        const int length = find_choice(option->info.argument, (int)options->cost, &start);
        snprintf(text, SOT_OPTION_TEXT_SIZE, "%.*s", length, length ? start : "");
    }
}

void sot_option_format(const sot_options *options, size_t index, char text[SOT_OPTION_TEXT_SIZE])
{
    const entry *option = &entries[index];
    const void *value = value_of(options, option);
    const char *start = NULL;
    snprintf(text, SOT_OPTION_TEXT_SIZE, "auto");
    if (is_real(option)) {
        if (*(const double *)value != SOT_AUTO)
            sot_format_real(*(const double *)value, text);
    } else if (option->type == CHOICE) {
        const int length = find_choice(option->info.argument, *(const int *)value, &start);
        snprintf(text, SOT_OPTION_TEXT_SIZE, "%.*s", length, length ? start : "");
    } else if (option->type == COST) {
        format_cost(options, option, text);
    } else if (option->type == SWITCH) {
        snprintf(text, SOT_OPTION_TEXT_SIZE, "%s", *(const bool *)value ? "true" : "false");
    } else if (option->type == WHOLE || *(const uint64_t *)value > 0) {
        snprintf(text, SOT_OPTION_TEXT_SIZE, "%" PRIu64, *(const uint64_t *)value);
    }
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
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "give --epsilon or --relative-epsilon, not both");
    if (options->cost_function && options->cost != SOT_COST_CALLBACK)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "give a cost or a cost_function, not both");
    if (options->cost_power != SOT_AUTO && options->cost != SOT_COST_POWER)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "cost_power needs the cost SOT_COST_POWER");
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
        if (!in_range(options, &entries[i])) {
            char text[SOT_OPTION_TEXT_SIZE];
            sot_option_format(options, i, text);
            return refuse(&entries[i], text);
        }
    return check_combinations(options);
}
