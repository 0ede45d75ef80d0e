/* What MATLAB, emcee, ArviZ and netCDF say of a dataset in its attributes. Hold the HDF5 lock. */
#ifndef SOT_FORMATS_HDF5_STATEMENTS_H
#define SOT_FORMATS_HDF5_STATEMENTS_H

#include "formats/axes.h"

#include <hdf5.h>

/* More are allowed, but no tool is known to write them. */
enum { SOT_MOST_MISSING_VALUES = 8 };

/* A stored number stands for scale * it + offset, unless it is one of the missing values. */
typedef struct sot_packing {
    double scale, offset;
    double missing[SOT_MOST_MISSING_VALUES];
    size_t missing_count;
} sot_packing;

/* Reverses, pools or shortens the axes, which come as they are stored. */
sot_status sot_hdf5_heed_axes(const sot_reader *reader, hid_t dataset, sot_stored_axes *axes);
sot_status sot_hdf5_heed_packing(sot_reader *reader, hid_t dataset, sot_packing *packing);
void sot_unpack(const sot_packing *packing, double *values, size_t count);

/* Whether a dataset only serves another: an axis's coordinates, or the rest of emcee's records. */
bool sot_hdf5_is_auxiliary(hid_t dataset);

#endif
