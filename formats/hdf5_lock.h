/* Calls to HDF5 go between these two, which may nest. One thread at a time gets in, and HDF5 prints
 * no errors meanwhile. Forks wait for them (lib/core/forks.h). */
#ifndef SOT_FORMATS_HDF5_LOCK_H
#define SOT_FORMATS_HDF5_LOCK_H

#include "lib/core/error.h"

#include <hdf5.h>

void sot_hdf5_enter(void);
void sot_hdf5_leave(void);

/* The deepest cause of the failure of the last call to HDF5. Valid until leaving. */
const char *sot_hdf5_cause(void);
/* Fails as bad input, with that cause. */
sot_status sot_hdf5_cannot(const char *action);

/* HDF5's own file locks fail on cluster file systems. This turns them off in an access list. */
void sot_hdf5_disable_locks(hid_t file_access);

/* For reading, without a lock, and apart from any opening of the host's. */
hid_t sot_hdf5_open(const char *path);

/* hdf5_write.c: whether a file holds what a writer puts in it, and nothing more. */
bool sot_hdf5_is_output(hid_t file);

#endif
