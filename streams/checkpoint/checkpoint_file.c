#include "streams/checkpoint/checkpoint_file.h"

#include "lib/core/forks.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static char *join(sot_pool *pool, const char *first, const char *second)
{
    const size_t size = strlen(first) + strlen(second) + 1;
    char *joined = SOT_NEW(pool, char, size);
    if (joined)
        snprintf(joined, size, "%s%s", first, second);
    return joined;
}

static sot_status refuse_path(const char *path)
{
    const bool misnamed = errno == ENOENT || errno == ENOTDIR || errno == ENAMETOOLONG;
    return SOT_FAIL(misnamed ? SOT_ERROR_ARGUMENT : SOT_ERROR_IO,
                    "cannot write the checkpoint %s: %m", path);
}

/* Two spellings of one file must meet at one lock, and the host may change its folder later. */
static sot_status resolve(const char *given, char resolved[PATH_MAX])
{
    struct stat about;
    const bool exists = stat(given, &about) == 0;
    const char *slash = strrchr(given, '/');
    const char *name = slash ? slash + 1 : given;
    if (exists ? !S_ISREG(about.st_mode) : !*name)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the checkpoint '%s' must be a regular file", given);
    if (exists)
        return realpath(given, resolved) ? SOT_OK : refuse_path(given);
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%.*s.", (int)(name - given), given);
    if (!realpath(folder, resolved))
        return refuse_path(given);
    const size_t length = strlen(resolved);
    errno = ENAMETOOLONG;
    if (length + 1 + strlen(name) >= PATH_MAX)
        return refuse_path(given);
    snprintf(resolved + length, PATH_MAX - length, "/%s", name);
    return SOT_OK;
}

static bool still_named(int descriptor, const char *path)
{
    struct stat held;
    struct stat named;
    return fstat(descriptor, &held) == 0 && stat(path, &named) == 0 && held.st_ino == named.st_ino;
}

/* An flock lasts while any copy of its descriptor does, so a child of fork closes those it got. */
static LIST_HEAD(, sot_checkpoint_file) open_locks;
static pthread_mutex_t listing = PTHREAD_MUTEX_INITIALIZER;

static bool open_lock(sot_checkpoint_file *file)
{
    sot_block_forks();
    file->lock = open(file->lock_path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
    if (file->lock >= 0) {
        pthread_mutex_lock(&listing);
        LIST_INSERT_HEAD(&open_locks, file, others);
        pthread_mutex_unlock(&listing);
    }
    sot_unblock_forks();
    return file->lock >= 0;
}

static void close_lock(sot_checkpoint_file *file)
{
    sot_block_forks();
    pthread_mutex_lock(&listing);
    LIST_REMOVE(file, others);
    pthread_mutex_unlock(&listing);
    close(file->lock);
    file->lock = -1;
    sot_unblock_forks();
}

static void close_inherited_locks(void)
{
    for (sot_checkpoint_file *file = LIST_FIRST(&open_locks); file;
         file = LIST_NEXT(file, others)) {
        close(file->lock);
        file->lock = -1;
    }
    LIST_INIT(&open_locks);
}

__attribute__((constructor)) static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, close_inherited_locks);
}

static sot_status take_lock(sot_checkpoint_file *file, const sot_options *options)
{
    /* A job that ends removes the lock file, perhaps between this open and this flock. */
    enum { ATTEMPTS = 16 }; /* only bounds the loop, as each retry needs another such race */
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        if (!open_lock(file))
            return refuse_path(options->checkpoint);
        const bool locked = flock(file->lock, LOCK_EX | LOCK_NB) == 0;
        if (!locked && errno != EWOULDBLOCK) {
            sot_notify(options->notice, options->notice_data,
                       "cannot lock %s (%m), so a second job on it would not be refused",
                       options->checkpoint);
            return SOT_OK;
        }
        if (locked && still_named(file->lock, file->lock_path))
            return SOT_OK;
        close_lock(file);
        if (!locked)
            break;
    }
    return SOT_FAIL(SOT_ERROR_BUSY, "%s is in use: another running job has locked it",
                    options->checkpoint);
}

static sot_status probe(const char *path)
{
    sot_atomic_file trial;
    sot_status status = sot_atomic_open(&trial, path);
    if (status == SOT_OK)
        status = sot_atomic_write(&trial, "", 1);
    sot_atomic_close(&trial);
    return status;
}

sot_status sot_checkpoint_claim(sot_checkpoint_file *file, const sot_options *options,
                                sot_pool *pool, bool *exists)
{
    char path[PATH_MAX];
    SOT_TRY(resolve(options->checkpoint, path));
    const char *kept_path = join(pool, path, "");
    file->lock_path = join(pool, path, SOT_LOCK_SUFFIX);
    file->previous = join(pool, path, SOT_PREVIOUS_SUFFIX);
    SOT_TRY(sot_pool_status(pool));
    SOT_TRY(take_lock(file, options));
    file->path = kept_path;
    *exists = access(path, F_OK) == 0;
    return probe(path);
}

void sot_checkpoint_release(sot_checkpoint_file *file)
{
    if (file->path && file->lock >= 0) {
        unlink(file->lock_path);
        close_lock(file);
    }
    file->path = NULL;
}

sot_status sot_checkpoint_open(sot_checkpoint_file *file, const sot_options *options,
                               sot_atomic_file *written)
{
    *written = (sot_atomic_file){0};
    if (file->lock < 0)
        SOT_TRY(take_lock(file, options));
    return sot_atomic_open(written, file->path);
}

/* A second name, not a move, so that the checkpoint is never absent. A file system without hard
 * links keeps no previous checkpoint. */
static sot_status keep_previous(const sot_checkpoint_file *file)
{
    if (access(file->path, F_OK) != 0)
        return SOT_OK;
    unlink(file->previous);
    if (link(file->path, file->previous) == 0 || errno == EPERM || errno == EOPNOTSUPP ||
        errno == ENOSYS)
        return SOT_OK;
    return SOT_FAIL(SOT_ERROR_IO, "cannot create %s: %m", file->previous);
}

sot_status sot_checkpoint_commit(const sot_checkpoint_file *file, sot_atomic_file *written)
{
    SOT_TRY(keep_previous(file));
    return sot_atomic_commit(written);
}

void sot_checkpoint_name_previous(const char *path)
{
    char resolved[PATH_MAX];
    char previous[PATH_MAX + sizeof SOT_PREVIOUS_SUFFIX];
    snprintf(previous, sizeof previous, "%s%s", realpath(path, resolved) ? resolved : path,
             SOT_PREVIOUS_SUFFIX);
    if (access(previous, F_OK) == 0)
        sot_set_error("%s; the previous checkpoint is %s, which can be copied over it",
                      sot_last_error(), previous);
}
