/* Weighted points that stay on disk, because there are too many for memory. */
#ifndef SOT_SAMPLERS_ON_DISK_H
#define SOT_SAMPLERS_ON_DISK_H

#include "formats/reader.h"

/* Takes over the reader and the rows already read from it, which come from malloc, even on failure.
 * Checks the remaining rows. */
sot_status sot_measure_on_disk(sot_reader *reader, double *head, sot_measure **measure);

/* Readies it for drawing within `bytes` of memory, with a weight for each point, or NULL. */
sot_status sot_on_disk_prepare(sot_measure *measure, const double *weights, uint64_t bytes);

#endif
