#include "formats/atomic_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static sot_status cannot(const char *action, const char *path)
{
    return SOT_FAIL(errno == ENOMEM ? SOT_ERROR_MEMORY : SOT_ERROR_IO, "%s: cannot %s: %m", path,
                    action);
}

static sot_status open_directly(sot_atomic_file *file, const char *path)
{
    const bool is_standard_output = strcmp(path, "-") == 0;
    file->path = strdup(is_standard_output ? "standard output" : path);
    if (file->path)
        file->fd = is_standard_output ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)
                                      : open(path, O_WRONLY | O_CLOEXEC | O_NOCTTY);
    return file->fd < 0 ? cannot("write", path) : SOT_OK;
}

sot_status sot_atomic_open(sot_atomic_file *file, const char *path)
{
    *file = (sot_atomic_file){.fd = -1};
    struct stat old;
    const bool exists = stat(path, &old) == 0;
    if (strcmp(path, "-") == 0 || (exists && !S_ISREG(old.st_mode)))
        return open_directly(file, path);
    /* A symbolic link stays one: its target is replaced. */
    file->path = exists ? realpath(path, NULL) : strdup(path);
    char *temporary = NULL;
    if (!file->path || asprintf(&temporary, "%s" SOT_PARTIAL_SUFFIX, file->path) < 0)
        return cannot("write", path);
    file->temporary = temporary;
    unlink(temporary);
    file->fd = open(temporary, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (file->fd < 0)
        return cannot("write", path);
    if (exists)
        fchmod(file->fd, (old.st_mode & ACCESSPERMS) | S_IWUSR);
    return SOT_OK;
}

bool sot_write_fully(int fd, const void *bytes, size_t count)
{
    for (size_t done = 0; done < count;) {
        const ssize_t written = write(fd, (const char *)bytes + done, count - done);
        if (written < 0 && errno != EINTR)
            return false;
        done += written > 0 ? (size_t)written : 0;
    }
    return true;
}

sot_status sot_atomic_write(sot_atomic_file *file, const void *bytes, size_t count)
{
    return sot_write_fully(file->fd, bytes, count) ? SOT_OK : cannot("write", file->path);
}

static bool holds_temporary(const sot_atomic_file *file)
{
    struct stat held, named;
    return file->temporary && fstat(file->fd, &held) == 0 && stat(file->temporary, &named) == 0 &&
           held.st_ino == named.st_ino && held.st_dev == named.st_dev;
}

static sot_status sync_folder(const char *path)
{
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    const int folder = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0) /* one may write to a folder without the right to read it */
        return errno == EACCES ? SOT_OK : cannot("sync its folder", path);
    /* Some file systems have no way to sync a folder. */
    const bool synced = fsync(folder) == 0 || errno == EINVAL;
    const sot_status status = synced ? SOT_OK : cannot("sync its folder", path);
    close(folder);
    return status;
}

sot_status sot_atomic_commit(sot_atomic_file *file)
{
    if (!file->temporary)
        return SOT_OK;
    if (fsync(file->fd) != 0)
        return cannot("sync", file->path);
    if (!holds_temporary(file))
        return SOT_FAIL(SOT_ERROR_IO, "%s: another program removed or replaced %s", file->path,
                        file->temporary);
    if (rename(file->temporary, file->path) != 0)
        return cannot("rename the finished file", file->path);
    return sync_folder(file->path);
}

void sot_atomic_close(sot_atomic_file *file)
{
    if (!file->path)
        return;
    if (holds_temporary(file))
        unlink(file->temporary);
    if (file->fd >= 0)
        close(file->fd);
    free(file->temporary);
    free(file->path);
    *file = (sot_atomic_file){.fd = -1};
}
