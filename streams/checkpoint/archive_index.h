/* The HDF5 metadata of an archive, built and parsed in memory. */
#ifndef SOT_STREAMS_CHECKPOINT_ARCHIVE_INDEX_H
#define SOT_STREAMS_CHECKPOINT_ARCHIVE_INDEX_H

#include "streams/checkpoint/archive.h"

/* Makes the start of a file in which the arrays follow, in order and without gaps. */
sot_status sot_index_build(sot_archive *archive, const void **index, size_t *size);

/* Lists the entries of a whole file, which must have passed its checksum. */
sot_status sot_index_parse(sot_archive *archive, const void *file, size_t size);

/* The format version that any file appears to have, or 0. It is found without HDF5, which may
 * leak or crash on a damaged file. */
uint64_t sot_index_claimed_version(const void *file, size_t size);

#endif
