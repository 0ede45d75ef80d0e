/* Calls to HDF5 go between these two, which may nest. One thread at a time gets in, and HDF5 prints
 * no errors meanwhile. */
#ifndef SOT_FORMATS_HDF5_LOCK_H
#define SOT_FORMATS_HDF5_LOCK_H

void sot_hdf5_enter(void);
void sot_hdf5_leave(void);

/* The deepest cause of the failure of the last call to HDF5. Valid until leaving. */
const char *sot_hdf5_cause(void);

#endif
