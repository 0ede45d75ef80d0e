#include "formats/replaceable.h"

#include "formats/atomic_file.h"
#include "formats/file_names.h"
#include "formats/hdf5_lock.h"
#include "formats/reader.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Whether `name` reads that file, under any of its links. */
static bool reads(const char *name, const struct stat *file)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%.*s", (int)sot_file_part(name), name);
    struct stat input;
    const int code = strcmp(name, "-") == 0 ? fstat(STDIN_FILENO, &input) : stat(path, &input);
    return code == 0 && input.st_dev == file->st_dev && input.st_ino == file->st_ino;
}

/* `written` is `path`, or a name that goes with it. */
static sot_status check_file(const char *path, const char *written, const char *folder,
                             const char *name)
{
    struct stat file;
    if (stat(written, &file) != 0 || !S_ISREG(file.st_mode))
        return SOT_OK;
    SOT_SCOPED_POOL(pool);
    sot_file_list inputs;
    /* A command is no list of files, and a faulty list is reported when it is read. */
    if (sot_list_files(folder, name, &pool, &inputs) != SOT_OK)
        return sot_pool_status(&pool);
    for (size_t i = 0; i < inputs.count; i++)
        if (reads(inputs.names[i], &file))
            return SOT_FAIL(SOT_ERROR_ARGUMENT, "writing %s would destroy the input %s%s", path,
                            strcmp(inputs.names[i], "-") == 0 ? "on standard input"
                                                              : inputs.names[i],
                            written == path ? "" : ", whose name goes with that output");
    return SOT_OK;
}

sot_status sot_check_not_input_in(const char *path, const char *folder, const char *name)
{
    static const char *const suffixes[] = {SOT_PARTIAL_SUFFIX, SOT_PREVIOUS_SUFFIX,
                                           SOT_LOCK_SUFFIX};
    static const char plugin[] = "plugin:";
    if (!path || !name)
        return SOT_OK;
    /* What follows, LIBRARY:ARGS, has the form of FILE:DATASET. */
    name += strncmp(name, plugin, strlen(plugin)) == 0 ? strlen(plugin) : 0;
    SOT_TRY(check_file(path, path, folder, name));
    char resolved[PATH_MAX], beside[PATH_MAX + sizeof SOT_PARTIAL_SUFFIX];
    const char *stem = realpath(path, resolved) ? resolved : path;
    for (size_t i = 0; i < SOT_COUNT_OF(suffixes); i++) {
        snprintf(beside, sizeof beside, "%s%s", stem, suffixes[i]);
        SOT_TRY(check_file(path, beside, folder, name));
    }
    return SOT_OK;
}

sot_status sot_check_not_input(const char *path, const char *name)
{
    return sot_check_not_input_in(path, NULL, name);
}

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
