/* A copy in memory of the state that a solver describes. */
#ifndef SOT_CORE_SNAPSHOT_H
#define SOT_CORE_SNAPSHOT_H

#include "lib/core/memory.h"
#include "lib/core/state.h"

typedef void sot_describe_fn(void *solver, const sot_state_visitor *visitor);

/* Starts zeroed, with no fields. */
typedef struct sot_snapshot {
    sot_pool pool;
    struct sot_copied_field *first;
} sot_snapshot;

/* Reuses the memory of the last one where it can. If the state has over `most_bytes`, or memory
 * runs out, it fails and is left empty. */
sot_status sot_snapshot_take(sot_snapshot *snapshot, sot_describe_fn *describe, void *solver,
                             size_t most_bytes);
/* Fills a new solver of the same problem. */
void sot_snapshot_give(const sot_snapshot *snapshot, sot_describe_fn *describe, void *solver);
/* Visits the copies as the solver would have its own fields. */
void sot_snapshot_describe(const sot_snapshot *snapshot, const sot_state_visitor *visitor);
void sot_snapshot_free(sot_snapshot *snapshot);

#endif
