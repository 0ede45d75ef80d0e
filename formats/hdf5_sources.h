/* Datasets whose numbers lie in other files. Where those fall short, HDF5 reads the fill value and
 * says nothing. Hold the HDF5 lock. */
#ifndef SOT_FORMATS_HDF5_SOURCES_H
#define SOT_FORMATS_HDF5_SOURCES_H

#include "formats/reader.h"

#include <hdf5.h>

/* `creation` is the dataset's list of properties, and `path` that of its own file. */
sot_status sot_hdf5_check_virtual(const sot_reader *reader, hid_t dataset, hid_t creation,
                                  const char *path);
sot_status sot_hdf5_check_external(hid_t dataset, hid_t creation, size_t bytes);

#endif
