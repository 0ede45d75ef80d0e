/* The kinds of value that an option takes: their defaults, ranges and form as text. */
#ifndef SOT_CORE_OPTIONS_H
#define SOT_CORE_OPTIONS_H

#include "streamot.h"

/* Room for any number, or the name of a choice. */
enum { SOT_OPTION_TEXT_SIZE = 64 };

static inline double sot_real_or(double option, double fallback)
{
    return option == SOT_AUTO ? fallback : option;
}

static inline bool sot_is_unbalanced(const sot_options *options)
{
    return options->unbalanced[SOT_SOURCE] > 0;
}

typedef enum sot_value_type {
    SOT_VALUE_POSITIVE,
    SOT_VALUE_NOT_NEGATIVE,
    SOT_VALUE_COUNT, /* from 1; 0 leaves it open */
    SOT_VALUE_WHOLE,
    SOT_VALUE_CHOICE, /* info.argument lists its names in the order of its enum */
    SOT_VALUE_COST,
    SOT_VALUE_SWITCH,
    SOT_VALUE_SIDES /* a number above 0, or infinity, for each side */
} sot_value_type;

/* One field of sot_options. */
typedef struct sot_option {
    sot_option_info info;
    sot_value_type type;
    size_t offset;
    uint64_t largest; /* of a count, where the arithmetic or the machine sets one */
} sot_option;

/* Sets its default in zeroed options. */
void sot_option_reset(sot_options *options, const sot_option *option);
bool sot_option_parse(sot_options *options, const sot_option *option, const char *text);
bool sot_option_in_range(const sot_options *options, const sot_option *option);
/* Fails, saying what the option takes in place of `text`. */
sot_status sot_option_refuse(const sot_option *option, const char *text);
/* As text that sot_option_parse reads back exactly; "auto" where it is left open. */
void sot_option_write(const sot_options *options, const sot_option *option,
                      char text[SOT_OPTION_TEXT_SIZE]);

#endif
