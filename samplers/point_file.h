/* Files of points as measures: in memory, on disk, or one rank's shard. */
#ifndef SOT_SAMPLERS_POINT_FILE_H
#define SOT_SAMPLERS_POINT_FILE_H

#include "streamot.h"

sot_status sot_measure_point_file(const char *path, const char *weights_path,
                                  const sot_read_options *options, sot_measure **measure);

#endif
