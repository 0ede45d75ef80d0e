#include "formats/scratch.h"

#include "formats/atomic_file.h"
#include "formats/dense.h"

#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/vfs.h>
#include <unistd.h>

/* Not /tmp, which is often in memory. */
static const char *folder(void)
{
    const char *chosen = getenv("TMPDIR");
    return chosen && *chosen ? chosen : "/var/tmp";
}

static sot_element element_of(const sot_reader *original)
{
    return (sot_element){'f', original->fits_float ? sizeof(float) : sizeof(double),
                         SOT_HOST_IS_BIG_ENDIAN};
}

static bool has_room(const sot_reader *original)
{
    const uint64_t bytes = original->rows * original->dim * element_of(original).size;
    struct statfs disk;
    struct rlimit limit;
    return access(folder(), W_OK) == 0 && statfs(folder(), &disk) == 0 &&
           disk.f_type != TMPFS_MAGIC && bytes < disk.f_bavail * (uint64_t)disk.f_bsize / 2 &&
           getrlimit(RLIMIT_FSIZE, &limit) == 0 && bytes < limit.rlim_cur;
}

static sot_status cannot_copy(const sot_scratch *scratch)
{
    return SOT_FAIL(SOT_ERROR_IO,
                    "%s: too large for memory, and cannot be copied to %s: %m; set TMPDIR, or save "
                    "it as .npy",
                    scratch->original->name, folder());
}

sot_status sot_scratch_open(sot_scratch *scratch, const sot_reader *original)
{
    *scratch = (sot_scratch){.original = original, .fd = -1};
    if (original->access == SOT_ACCESS_CHEAP)
        return SOT_OK;
    if (original->access == SOT_ACCESS_ANYWHERE && !has_room(original)) {
        sot_reader_notify(original,
                          "too large for memory, and %s has no room on disk for a plain copy, so "
                          "sampling will be slow; set TMPDIR",
                          folder());
        return SOT_OK;
    }
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/streamot-XXXXXX", folder());
    scratch->fd = mkostemp(path, O_CLOEXEC);
    if (scratch->fd < 0)
        return cannot_copy(scratch);
    unlink(path);
    sot_reader_notify(original, "too large for memory: sampling from a temporary copy in %s",
                      folder());
    return SOT_OK;
}

static bool write_as_floats(int fd, const double *values, size_t count)
{
    /* A larger piece takes fewer calls, and more stack. */
    float piece[8192];
    for (size_t start = 0; start < count; start += SOT_COUNT_OF(piece)) {
        const size_t length = sot_min_size(SOT_COUNT_OF(piece), count - start);
        for (size_t i = 0; i < length; i++)
            piece[i] = (float)values[start + i];
        if (!sot_write_fully(fd, piece, length * sizeof *piece))
            return false;
    }
    return true;
}

sot_status sot_scratch_append(sot_scratch *scratch, const double *values, size_t rows)
{
    scratch->rows += rows;
    if (scratch->fd < 0)
        return SOT_OK;
    const size_t count = rows * scratch->original->dim;
    const bool written = scratch->original->fits_float
                             ? write_as_floats(scratch->fd, values, count)
                             : sot_write_fully(scratch->fd, values, count * sizeof *values);
    return written ? SOT_OK : cannot_copy(scratch);
}

sot_status sot_scratch_finish(sot_scratch *scratch, sot_reader **reader)
{
    const sot_reader *original = scratch->original;
    const sot_dense_layout layout = {
        .element = element_of(original), .axes = 2, .shape = {scratch->rows, original->dim}};
    if (lseek(scratch->fd, 0, SEEK_SET) != 0)
        return cannot_copy(scratch);
    const int fd = scratch->fd;
    scratch->fd = -1;
    SOT_TRY(sot_reader_create(original->name, fd, -1, NULL, reader));
    (*reader)->dim = original->dim;
    return sot_open_dense(*reader, &layout);
}

void sot_scratch_close(sot_scratch *scratch)
{
    if (scratch->fd >= 0)
        close(scratch->fd);
    scratch->fd = -1;
}
