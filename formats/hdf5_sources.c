#include "formats/hdf5_sources.h"

#include "formats/hdf5_lock.h"
#include "formats/span.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Looks where HDF5 does, in its order. */
static hid_t open_source(hid_t dataset, const char *name, const char *path)
{
    if (strcmp(name, ".") == 0)
        return H5Iget_file_id(dataset);
    const char *slash = strrchr(path, '/');
    const char *relative = *name == '/' ? strrchr(name, '/') + 1 : name;
    char beside[2 * PATH_MAX];
    snprintf(beside, sizeof beside, "%.*s%s", slash ? (int)(slash + 1 - path) : 0, path, relative);
    const char *const places[] = {*name == '/' ? name : beside, beside, relative};
    hid_t file = H5I_INVALID_HID;
    for (size_t i = 0; i < SOT_COUNT_OF(places) && file < 0; i++)
        file = sot_hdf5_open(places[i]);
    return file;
}

/* Whether a source has what a mapping takes from it. One of unlimited length takes what there is.
 */
static bool covers(hid_t source, hid_t taken, hssize_t wanted)
{
    hsize_t shape[H5S_MAX_RANK] = {0}, low[H5S_MAX_RANK] = {0}, high[H5S_MAX_RANK] = {0};
    const hid_t space = H5Dget_space(source);
    const int axes = H5Sget_simple_extent_dims(space, shape, NULL);
    bool is_enough = H5Sget_simple_extent_npoints(space) >= wanted;
    if (H5Sget_select_type(taken) == H5S_SEL_HYPERSLABS &&
        H5Sget_select_bounds(taken, low, high) >= 0)
        for (int axis = 0; axis < axes; axis++)
            is_enough &= high[axis] == H5S_UNLIMITED || high[axis] < shape[axis];
    H5Sclose(space);
    return is_enough;
}

static sot_status check_mapping(hid_t dataset, hid_t creation, size_t mapping, const char *path,
                                hssize_t wanted)
{
    char file_name[PATH_MAX] = "", name[PATH_MAX] = "";
    H5Pget_virtual_filename(creation, mapping, file_name, sizeof file_name - 1);
    H5Pget_virtual_dsetname(creation, mapping, name, sizeof name - 1);
    /* A numbered series ends where its files do. */
    if (strchr(file_name, '%') || strchr(name, '%'))
        return SOT_OK;
    const hid_t file = open_source(dataset, file_name, path);
    if (file < 0 && getenv("HDF5_VDS_PREFIX"))
        return SOT_OK;
    const hid_t source = H5Dopen2(file, name, H5P_DEFAULT);
    const hid_t taken = H5Pget_virtual_srcspace(creation, mapping);
    const char *fault = file < 0                         ? "is in a file that cannot be opened"
                        : source < 0                     ? "is missing"
                        : !covers(source, taken, wanted) ? "is too short"
                                                         : NULL;
    H5Sclose(taken);
    H5Dclose(source);
    H5Fclose(file);
    if (fault)
        return SOT_FAIL(SOT_ERROR_INPUT, "the dataset is virtual, and its source %s:%s %s",
                        sot_excerpt_of(sot_span_of(file_name)).text,
                        sot_excerpt_of(sot_span_of(name)).text, fault);
    return SOT_OK;
}

sot_status sot_hdf5_check_virtual(const sot_reader *reader, hid_t dataset, hid_t creation,
                                  const char *path)
{
    size_t mappings = 0;
    double mapped = 0;
    H5Pget_virtual_count(creation, &mappings);
    for (size_t i = 0; i < mappings; i++) {
        const hid_t place = H5Pget_virtual_vspace(creation, i);
        const hssize_t count = H5Sget_select_npoints(place); /* negative if it is unlimited */
        H5Sclose(place);
        mapped += count < 0 ? DBL_MAX : (double)count;
        SOT_TRY(check_mapping(dataset, creation, i, path, count));
    }
    const hid_t space = H5Dget_space(dataset);
    if (mapped < (double)H5Sget_simple_extent_npoints(space))
        sot_reader_notify(reader, "parts of the dataset have no source, and are read as its fill "
                                  "value");
    H5Sclose(space);
    return SOT_OK;
}

sot_status sot_hdf5_check_external(hid_t dataset, hid_t creation, size_t bytes)
{
    char prefix[PATH_MAX] = "";
    const hid_t access = H5Dget_access_plist(dataset);
    H5Pget_efile_prefix(access, prefix, sizeof prefix - 1);
    H5Pclose(access);
    const int files = H5Pget_external_count(creation);
    for (int i = 0; i < files && bytes > 0; i++) {
        char name[PATH_MAX] = "", path[2 * PATH_MAX];
        off_t offset = 0;
        hsize_t size = 0;
        H5Pget_external(creation, (unsigned)i, sizeof name - 1, name, &offset, &size);
        const bool is_prefixed = *prefix && *name != '/';
        snprintf(path, sizeof path, "%s%s%s", is_prefixed ? prefix : "", is_prefixed ? "/" : "",
                 name);
        const size_t needed = sot_min_size(size, bytes);
        struct stat about;
        const bool exists = stat(path, &about) == 0;
        if (!exists || about.st_size < offset || (size_t)(about.st_size - offset) < needed)
            return SOT_FAIL(SOT_ERROR_INPUT, "the dataset lies in the file %s, which is %s",
                            sot_excerpt_of(sot_span_of(path)).text,
                            exists ? "cut short" : "missing");
        bytes -= needed;
    }
    return SOT_OK;
}
