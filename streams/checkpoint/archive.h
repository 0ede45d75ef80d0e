/* The contents of a checkpoint as a list of named arrays and attributes, and their HDF5 file.
 *
 * HDF5 handles only the file's index, in memory. The arrays go straight between their owners and
 * the disk, so a checkpoint needs no second copy of them and no disk error ever reaches HDF5. */
#ifndef SOT_STREAMS_CHECKPOINT_ARCHIVE_H
#define SOT_STREAMS_CHECKPOINT_ARCHIVE_H

#include "formats/atomic_file.h"
#include "lib/core/guarded_team.h"
#include "lib/core/memory.h"
#include "lib/core/state.h"

enum { SOT_FORMAT_VERSION = 2 };
enum { SOT_ENTRY_NAME_SIZE = 256 }; /* bounds an entry's path, so that it fits on the stack */

typedef enum sot_entry_kind { SOT_ENTRY_ARRAY, SOT_ENTRY_NUMBER, SOT_ENTRY_TEXT } sot_entry_kind;

typedef struct sot_entry {
    const char *name; /* "/group/array", or "/group@attribute" for a number or text */
    sot_entry_kind kind;
    sot_field_type type;
    size_t count;
    size_t columns;   /* 0 for one axis */
    const void *data; /* NULL for an array that is still in the file */
    bool joined;      /* each process holds a part, and the file holds them in order of rank */
    size_t total;     /* items in the file */
    uint64_t offset;  /* of an array in the file */
    struct sot_entry *next;
} sot_entry;

/* Starts zeroed. A failure to add sticks, and is reported by the write. */
typedef struct sot_archive {
    sot_pool pool;
    sot_entry *first, *last;
    /* Set while it is open for reading: from `image` if there is one, or else from `file`. */
    const char *path;
    const char *image;
    int file;
    size_t size;
} sot_archive;

/* Copies the name, and the value unless it is an array. */
void sot_archive_add(sot_archive *archive, sot_entry entry);
void sot_archive_add_text(sot_archive *archive, const char *name, const char *text);
void sot_archive_add_real(sot_archive *archive, const char *name, double value);
void sot_archive_add_whole(sot_archive *archive, const char *name, uint64_t value);

/* Adds the format, its version and a checksum. All processes call; only rank 0 has a file. */
sot_status sot_archive_write(sot_archive *archive, sot_guarded_team *team, sot_atomic_file *file);

/* Reads the index of a file whose checksum and version are good, in the terms of the present
 * format. `verify` is false only where another process has checked it. */
sot_status sot_archive_open(sot_archive *archive, const char *path, bool verify);
/* The same for the contents of such a file, which it borrows. */
sot_status sot_archive_open_image(sot_archive *archive, const void *image, size_t size);
/* Writes what was opened as it is. */
sot_status sot_archive_copy(const sot_archive *archive, sot_atomic_file *file);
void sot_archive_free(sot_archive *archive);

/* Fails, naming it, if there is no such entry. */
sot_status sot_archive_require(const sot_archive *archive, const char *name);
/* NULL or 0 if there is no such entry. */
const sot_entry *sot_archive_find(const sot_archive *archive, const char *name);
const char *sot_archive_text(const sot_archive *archive, const char *name);
double sot_archive_real(const sot_archive *archive, const char *name);
uint64_t sot_archive_whole(const sot_archive *archive, const char *name);
size_t sot_archive_count(const sot_archive *archive, const char *name);

/* Reads items first .. first + count - 1 of an array, which must hold them. */
sot_status sot_archive_fetch(const sot_archive *archive, const char *name, sot_field_type type,
                             size_t first, size_t count, void *items);
/* The same into a new allocation; NULL for no items. */
sot_status sot_archive_fetch_new(const sot_archive *archive, const char *name, sot_field_type type,
                                 size_t first, size_t count, sot_pool *pool, const void **items);
/* Whether the array holds exactly these items, with no items meaning no array. */
sot_status sot_archive_equals(const sot_archive *archive, const char *name, sot_field_type type,
                              const void *items, size_t count, bool *equal);

#endif
