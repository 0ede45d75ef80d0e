/* Samplers in shared objects. */
#ifndef SOT_SAMPLERS_PLUGIN_H
#define SOT_SAMPLERS_PLUGIN_H

#include "streamot.h"

/* `request` is LIBRARY or LIBRARY:ARGUMENTS. */
sot_status sot_measure_plugin(const char *request, const sot_read_options *options,
                              sot_measure **measure);

#endif
