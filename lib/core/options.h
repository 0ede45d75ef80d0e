/* The table of options: defaults, checks, and their form as text. */
#ifndef SOT_CORE_OPTIONS_H
#define SOT_CORE_OPTIONS_H

#include "streamot.h"

enum { SOT_OPTION_TEXT_SIZE = 64 };

static inline double sot_real_or(double option, double fallback)
{
    return option == SOT_AUTO ? fallback : option;
}

/* Copies a caller's options (or the defaults, for NULL) and checks each value's range. */
sot_status sot_options_adopt(const sot_options *given, sot_options *options);

/* Whether option number `index` of sot_option_at differs from its default. */
bool sot_option_is_set(const sot_options *options, size_t index);

/* Its value as text that sot_options_set reads back exactly; "auto" where it is left open. */
void sot_option_format(const sot_options *options, size_t index, char text[SOT_OPTION_TEXT_SIZE]);

const char *sot_method_name(sot_method method);
const char *sot_reg_name(sot_reg reg);

#endif
