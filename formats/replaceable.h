/* Which files an output may take the place of. The rest is in the public header. */
#ifndef SOT_FORMATS_REPLACEABLE_H
#define SOT_FORMATS_REPLACEABLE_H

#include "lib/core/error.h"

/* sot_check_not_input, with relative names taken from `folder` unless that is NULL. */
sot_status sot_check_not_input_in(const char *path, const char *folder, const char *name);

#endif
