#include "formats/hdf5_lock.h"

#include "lib/core/forks.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>

static pthread_mutex_t lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static int depth;
static H5E_auto2_t host_printer;
static void *host_printer_data;
static char cause[256];

void sot_hdf5_enter(void)
{
    sot_block_forks();
    pthread_mutex_lock(&lock);
    if (depth++ > 0)
        return;
    H5Eget_auto2(H5E_DEFAULT, &host_printer, &host_printer_data);
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
}

void sot_hdf5_leave(void)
{
    if (--depth == 0)
        H5Eset_auto2(H5E_DEFAULT, host_printer, host_printer_data);
    pthread_mutex_unlock(&lock);
    sot_unblock_forks();
}

static herr_t note_cause(unsigned position, const H5E_error2_t *error, void *data)
{
    (void)position, (void)data;
    /* The search for a missing filter's plug-in says less than the call that needed the filter. */
    if (error->desc && error->maj_num != H5E_PLUGIN)
        snprintf(cause, sizeof cause, "%s", error->desc);
    return 0;
}

const char *sot_hdf5_cause(void)
{
    snprintf(cause, sizeof cause, "HDF5 gives no cause");
    H5Ewalk2(H5E_DEFAULT, H5E_WALK_DOWNWARD, note_cause, NULL);
    return cause;
}

sot_status sot_hdf5_cannot(const char *action)
{
    return SOT_FAIL(SOT_ERROR_INPUT, "cannot %s: %s", action, sot_hdf5_cause());
}

void sot_hdf5_disable_locks(hid_t file_access)
{
#if H5_VERSION_GE(1, 10, 7)
    H5Pset_file_locking(file_access, false, true);
#else
    (void)file_access;
#endif
}

hid_t sot_hdf5_open(const char *path)
{
    const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_sieve_buf_size(access, 0); /* or each row that is sampled would cost 64 kB */
    sot_hdf5_disable_locks(access);
    /* HDF5 shares a file among its users in a process, and refuses one whose locking differs. Under
     * a driver of its own, this opening is shared with none of the host's. */
    H5Pset_fapl_log(access, NULL, 0, 0);
    const hid_t file = H5Fopen(path, H5F_ACC_RDONLY, access);
    const hid_t errors = H5Eget_current_stack();
    H5Pclose(access);
    H5Eset_current_stack(errors);
    return file;
}
