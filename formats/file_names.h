/* The files that a name stands for: one, a list with commas, or those that match a pattern. Each
 * may be followed by :DATASET. */
#ifndef SOT_FORMATS_FILE_NAMES_H
#define SOT_FORMATS_FILE_NAMES_H

#include "lib/core/memory.h"

#include <sys/stat.h>

typedef struct sot_file_list {
    const char **names;
    size_t count;
    bool exists; /* if not, the one name is as it was given, for its opening to explain why */
} sot_file_list;

/* Relative names are taken from `folder`, unless that is NULL. */
sot_status sot_list_files(const char *folder, const char *name, sot_pool *pool,
                          sot_file_list *files);

/* The length of FILE in FILE:DATASET, or of the whole name if it has no such form. */
size_t sot_file_part(const char *name);
/* The type bits of that file, or 0 if there is none. */
mode_t sot_file_type(const char *name);

#endif
