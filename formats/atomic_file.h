/* A file that takes its name only once it is whole and on disk. Until then it is PATH.partial,
 * which the next writer replaces, so killed runs leave no pile. Messages name the path. */
#ifndef SOT_FORMATS_ATOMIC_FILE_H
#define SOT_FORMATS_ATOMIC_FILE_H

#include "lib/core/error.h"

/* The names that go with an output. The last two are a checkpoint's. */
#define SOT_PARTIAL_SUFFIX ".partial"
#define SOT_PREVIOUS_SUFFIX ".prev"
#define SOT_LOCK_SUFFIX ".lock"

typedef struct sot_atomic_file {
    int fd;
    char *path;
    char *temporary; /* NULL for "-", a device or a pipe, which are written directly */
} sot_atomic_file;

sot_status sot_atomic_open(sot_atomic_file *file, const char *path);
sot_status sot_atomic_write(sot_atomic_file *file, const void *bytes, size_t count);
/* Syncs the file, renames it, and syncs its folder. */
sot_status sot_atomic_commit(sot_atomic_file *file);
/* Removes what was not committed. Safe on a zeroed struct, and after any failure. */
void sot_atomic_close(sot_atomic_file *file);

/* Writes everything, or fails with errno set. */
bool sot_write_fully(int fd, const void *bytes, size_t count);

#endif
