/* Samples from a pipe or a command, read ahead in a thread. */
#ifndef SOT_SAMPLERS_STREAM_H
#define SOT_SAMPLERS_STREAM_H

#include "streamot.h"

/* Reads the output of `command`, or the pipe `name` if that is NULL. Waits for the first rows only
 * if it needs them to learn the dimension. */
sot_status sot_measure_stream(const char *name, const char *command,
                              const sot_read_options *options, sot_measure **measure);

#endif
