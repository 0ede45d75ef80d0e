/* Every option. The table stands above the methods and regularisers, whose names it lists. */
#ifndef SOT_SOLVERS_OPTION_TABLE_H
#define SOT_SOLVERS_OPTION_TABLE_H

#include "lib/core/options.h"

/* Copies a caller's options (or the defaults, for NULL) and checks each value's range. */
sot_status sot_options_adopt(const sot_options *given, sot_options *options);

/* Whether option number `index` of sot_option_at differs from its default. */
bool sot_option_is_set(const sot_options *options, size_t index);

/* Its value as text that sot_options_set reads back exactly; "auto" where it is left open. */
void sot_option_format(const sot_options *options, size_t index, char text[SOT_OPTION_TEXT_SIZE]);

#endif
