/* A group of ArviZ's as one table: its variables side by side, and chain after chain. */
#ifndef SOT_FORMATS_HDF5_DRAWS_H
#define SOT_FORMATS_HDF5_DRAWS_H

#include "formats/reader.h"

#include <hdf5.h>

/* Leaves the reader without a format if there is no such group, or no variable of it has the axes
 * `chain` and `draw`. `path` is that of the file. Hold the HDF5 lock. */
sot_status sot_open_draws(sot_reader *reader, const char *path, hid_t file, const char *group);

#endif
