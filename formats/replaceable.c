/* Which files an output may take the place of without being forced to. */
#include "formats/hdf5_lock.h"
#include "formats/reader.h"

#include <sys/stat.h>

static bool starts_as_hdf5(const char *path)
{
    struct stat about;
    int fd = -1;
    sot_bytes *bytes = NULL;
    bool found = false;
    if (stat(path, &about) == 0 && S_ISREG(about.st_mode) && sot_open_input(path, &fd) == SOT_OK &&
        sot_bytes_open(fd, -1, &bytes) == SOT_OK)
        sot_find_hdf5(bytes, &found);
    sot_bytes_free(bytes);
    return found;
}

sot_status sot_check_replaceable(const char *path)
{
    if (!path || !starts_as_hdf5(path))
        return SOT_OK;
    sot_hdf5_enter();
    const hid_t file = sot_hdf5_open(path);
    const bool is_checkpoint = H5Aexists(file, "format_version") > 0;
    const bool is_output = sot_hdf5_is_output(file);
    H5Fclose(file);
    sot_hdf5_leave();
    if (is_output)
        return SOT_OK;
    return SOT_FAIL(SOT_ERROR_ARGUMENT, "%s is %s, and would be lost; ⟦force=⟧ replaces it", path,
                    is_checkpoint ? "a checkpoint" : "an HDF5 file that is no output of StreamOT");
}
