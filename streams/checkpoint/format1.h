/* Reading checkpoints of format 1, in which structs of doubles were stored whole. */
#ifndef SOT_STREAMS_CHECKPOINT_FORMAT1_H
#define SOT_STREAMS_CHECKPOINT_FORMAT1_H

#include "streams/checkpoint/archive.h"

/* Rewrites the index in the terms of format 2. The file is not touched. */
sot_status sot_migrate_format1(sot_archive *archive);

#endif
