/* Files and frames of points as measures: in memory, on disk, or one rank's shard. */
#ifndef SOT_SAMPLERS_POINT_FILE_H
#define SOT_SAMPLERS_POINT_FILE_H

#include "samplers/origin.h"

sot_status sot_measure_point_file(const sot_origin *origin, sot_measure **measure);

#endif
