/* The files behind a checkpoint JOB.h5: JOB.h5.lock while a job holds it, JOB.h5.partial during a
 * write, and JOB.h5.prev, the checkpoint before. At every moment JOB.h5 is whole or absent. */
#ifndef SOT_STREAMS_CHECKPOINT_CHECKPOINT_FILE_H
#define SOT_STREAMS_CHECKPOINT_CHECKPOINT_FILE_H

#include "formats/atomic_file.h"
#include "lib/core/memory.h"

#include <sys/queue.h>

/* Starts zeroed, and must not move while it is claimed. */
typedef struct sot_checkpoint_file {
    const char *path; /* absolute, with links followed; set while it is claimed */
    const char *lock_path, *previous;
    int lock; /* -1 in a child of fork, which leaves the lock to its parent */
    LIST_ENTRY(sot_checkpoint_file) others;
} sot_checkpoint_file;

/* Takes the lock, proves that the folder can be written, and clears what a killed job left. */
sot_status sot_checkpoint_claim(sot_checkpoint_file *file, const sot_options *options,
                                sot_pool *pool, bool *exists);
void sot_checkpoint_release(sot_checkpoint_file *file);

/* Begins a write. A child of fork first takes the lock, and so fails while its parent has it. */
sot_status sot_checkpoint_open(sot_checkpoint_file *file, const sot_options *options,
                               sot_atomic_file *written);
/* Makes what was written the checkpoint, and the old one the previous. */
sot_status sot_checkpoint_commit(const sot_checkpoint_file *file, sot_atomic_file *written);

/* Adds to the last error where the checkpoint before `path` is, if there is one. */
void sot_checkpoint_name_previous(const char *path);

#endif
