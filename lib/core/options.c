#include "lib/core/options.h"

#include "lib/core/error.h"
#include "lib/core/number_text.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static bool is_real(const sot_option *option)
{
    return option->type == SOT_VALUE_POSITIVE || option->type == SOT_VALUE_NOT_NEGATIVE;
}

static void *field_of(sot_options *options, const sot_option *option)
{
    return (char *)options + option->offset;
}

static const void *value_of(const sot_options *options, const sot_option *option)
{
    return (const char *)options + option->offset;
}

void sot_option_reset(sot_options *options, const sot_option *option)
{
    const size_t reals = option->type == SOT_VALUE_SIDES ? 2 : is_real(option);
    for (size_t i = 0; i < reals; i++)
        ((double *)field_of(options, option))[i] = SOT_AUTO;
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

sot_status sot_option_refuse(const sot_option *option, const char *text)
{
    const char *name = option->info.name;
    if (is_real(option))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "⟦%s⟧ must be a finite number, %s, not '%s'", name,
                        option->type == SOT_VALUE_POSITIVE ? "above 0" : "not negative", text);
    if (option->type == SOT_VALUE_SIDES)
        return SOT_FAIL(
            SOT_ERROR_ARGUMENT,
            "⟦%s⟧ must be a number above 0 or inf, or two with a comma between, not '%s'", name,
            text);
    if (option->type == SOT_VALUE_COUNT || option->type == SOT_VALUE_WHOLE)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "⟦%s⟧ must be a whole number from %d to %" PRIu64 ", not '%s'", name,
                        option->type == SOT_VALUE_COUNT, option->largest, text);
    return SOT_FAIL(SOT_ERROR_ARGUMENT, "⟦%s⟧ must be one of %s%s, not '%s'", name,
                    option->type == SOT_VALUE_SWITCH ? "true|false" : option->info.argument,
                    option->type == SOT_VALUE_COST ? " with P above 0" : "", text);
}

static bool real_in_range(sot_value_type type, double value)
{
    return isfinite(value) && (type == SOT_VALUE_POSITIVE ? value > 0 : value >= 0);
}

bool sot_option_in_range(const sot_options *options, const sot_option *option)
{
    const void *value = value_of(options, option);
    const char *start = NULL;
    if (is_real(option))
        return *(const double *)value == SOT_AUTO ||
               real_in_range(option->type, *(const double *)value);
    if (option->type == SOT_VALUE_SIDES) {
        const double *sides = value;
        return (sides[0] == SOT_AUTO && sides[1] == SOT_AUTO) ||
               (sides[0] >= DBL_MIN && sides[1] >= DBL_MIN);
    }
    if (option->type == SOT_VALUE_COUNT)
        return *(const uint64_t *)value <= option->largest;
    if (option->type == SOT_VALUE_CHOICE)
        return find_choice(option->info.argument, *(const int *)value, &start) > 0;
    if (option->type == SOT_VALUE_COST && options->cost == SOT_COST_POWER)
        return real_in_range(SOT_VALUE_POSITIVE, options->cost_power);
    return option->type != SOT_VALUE_COST || (unsigned)options->cost <= SOT_COST_MATRIX;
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

static bool parse_side(const char *text, size_t length, double *value)
{
    char word[SOT_OPTION_TEXT_SIZE];
    snprintf(word, sizeof word, "%.*s", (int)length, text);
    *value = INFINITY;
    return length < sizeof word && (strcmp(word, "inf") == 0 || sot_parse_real(word, value)) &&
           *value > 0;
}

static bool parse_sides(const char *text, double sides[2])
{
    const size_t length = strcspn(text, ",");
    const char *second = text[length] ? text + length + 1 : text;
    return parse_side(text, length, &sides[0]) && parse_side(second, strlen(second), &sides[1]);
}

bool sot_option_parse(sot_options *options, const sot_option *option, const char *text)
{
    void *field = field_of(options, option);
    const bool automatic = strcmp(text, "auto") == 0;
    switch (option->type) {
    case SOT_VALUE_POSITIVE:
    case SOT_VALUE_NOT_NEGATIVE:
        *(double *)field = SOT_AUTO;
        return automatic || (sot_parse_real(text, field) && *(double *)field != SOT_AUTO);
    case SOT_VALUE_COUNT:
        *(uint64_t *)field = 0;
        return automatic || (sot_parse_whole(text, field) && *(uint64_t *)field > 0);
    case SOT_VALUE_WHOLE:
        return sot_parse_whole(text, field);
    case SOT_VALUE_CHOICE:
        return parse_choice(option->info.argument, text, field);
    case SOT_VALUE_COST:
        return parse_cost(options, text);
    case SOT_VALUE_SIDES:
        sot_option_reset(options, option);
        return automatic || parse_sides(text, field);
    case SOT_VALUE_SWITCH:
        *(bool *)field = strcmp(text, "true") == 0;
        return *(bool *)field || strcmp(text, "false") == 0;
    }
    return false;
}

static void format_cost(const sot_options *options, const sot_option *option, char *text)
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

static void format_sides(const double sides[2], char *text)
{
    char words[2][SOT_REAL_TEXT_SIZE] = {"inf", "inf"};
    for (size_t side = 0; side < 2; side++)
        if (sides[side] != INFINITY)
            sot_format_real(sides[side], words[side]);
    if (sides[0] != SOT_AUTO || sides[1] != SOT_AUTO)
        snprintf(text, SOT_OPTION_TEXT_SIZE, "%.31s,%.31s", words[0], words[1]);
}

void sot_option_write(const sot_options *options, const sot_option *option,
                      char text[SOT_OPTION_TEXT_SIZE])
{
    const void *value = value_of(options, option);
    const char *start = NULL;
    snprintf(text, SOT_OPTION_TEXT_SIZE, "auto");
    if (is_real(option)) {
        if (*(const double *)value != SOT_AUTO)
            sot_format_real(*(const double *)value, text);
    } else if (option->type == SOT_VALUE_CHOICE) {
        const int length = find_choice(option->info.argument, *(const int *)value, &start);
        snprintf(text, SOT_OPTION_TEXT_SIZE, "%.*s", length, length ? start : "");
    } else if (option->type == SOT_VALUE_COST) {
        format_cost(options, option, text);
    } else if (option->type == SOT_VALUE_SIDES) {
        format_sides(value, text);
    } else if (option->type == SOT_VALUE_SWITCH) {
        snprintf(text, SOT_OPTION_TEXT_SIZE, "%s", *(const bool *)value ? "true" : "false");
    } else if (option->type == SOT_VALUE_WHOLE || *(const uint64_t *)value > 0) {
        snprintf(text, SOT_OPTION_TEXT_SIZE, "%" PRIu64, *(const uint64_t *)value);
    }
}
