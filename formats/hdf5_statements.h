/* What MATLAB, emcee and ArviZ say of a dataset's axes and purpose. Hold the HDF5 lock. */
#ifndef SOT_FORMATS_HDF5_STATEMENTS_H
#define SOT_FORMATS_HDF5_STATEMENTS_H

#include "formats/axes.h"

#include <hdf5.h>

/* Which of a dataset's axes have these names, or -1. Without draws, there are no chains. */
typedef struct sot_chain_axes {
    int chain, draw;
} sot_chain_axes;
sot_chain_axes sot_hdf5_chain_axes(hid_t dataset);

/* Reverses, pools or shortens the axes, which come as they are stored. */
sot_status sot_hdf5_heed_axes(const sot_reader *reader, hid_t dataset, sot_stored_axes *axes);

/* Whether a dataset only serves another: an axis's coordinates, or the rest of emcee's records. */
bool sot_hdf5_is_auxiliary(hid_t dataset);

#endif
