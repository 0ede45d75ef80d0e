/* The HDF5 metadata of an archive, built and parsed in memory. */
#ifndef SOT_STREAMS_CHECKPOINT_ARCHIVE_INDEX_H
#define SOT_STREAMS_CHECKPOINT_ARCHIVE_INDEX_H

#include "streams/checkpoint/archive.h"

/* A file without its arrays: `size` bytes, and then zeros up to `end`. */
typedef struct sot_index {
    const char *bytes;
    size_t size, end;
} sot_index;

/* Also sets the offset of each array, wherever HDF5 puts it. */
sot_status sot_index_build(sot_archive *archive, sot_index *index);

/* Lists the entries of a whole file, which must have passed its checksum: HDF5 may leak or crash on
 * a damaged one. */
sot_status sot_index_parse(sot_archive *archive, const void *file, size_t size);

#endif
