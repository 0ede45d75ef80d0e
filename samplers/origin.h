/* How a measure was loaded, as one line of ASCII: KEY=VALUE&KEY=VALUE, escaped like a URL, since a
 * path may hold any bytes. Checkpoints hold it, so keys never change; unknown ones are skipped. */
#ifndef SOT_SAMPLERS_ORIGIN_H
#define SOT_SAMPLERS_ORIGIN_H

#include "lib/core/memory.h"

typedef struct sot_origin {
    const char *name, *weights_path;
    const char *folder; /* the working one, or NULL */
    sot_read_options options;
    /* Not recorded: whether relative names are taken from that folder, and not from the present. */
    bool name_is_in_folder, weights_are_in_folder;
} sot_origin;

/* NULL if the pool fails. */
const char *sot_origin_to_text(const sot_origin *origin, sot_pool *pool);

/* Sets the options that decide what is read, and leaves the others as they are. */
sot_status sot_origin_from_text(const char *text, sot_pool *pool, sot_origin *origin);

/* Fails if an output at `path` would replace a file that it would be opened again from. */
sot_status sot_origin_check_apart(const char *text, const char *path);

#endif
