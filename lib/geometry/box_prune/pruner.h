/* Reductions of the squared distance in few dimensions, at a cost sub-linear in the columns. */
#ifndef SOT_GEOMETRY_BOX_PRUNE_PRUNER_H
#define SOT_GEOMETRY_BOX_PRUNE_PRUNER_H

#include "lib/geometry/tile/tiler.h"

typedef struct sot_pruner sot_pruner;

/* NULL where pruning does not apply, or the pool has failed. */
sot_pruner *sot_pruner_create(sot_pool *pool, const sot_tiler *tiler);
/* Catches up with the tiler's columns. */
void sot_pruner_set_columns(sot_pruner *pruner);

/* Applies the tiler's rules to rows first .. first + count - 1. Returns the number of tasks; or 0,
 * having done nothing, where visiting all pairs is the better way. */
size_t sot_pruner_reduce(sot_pruner *pruner, const double *rows, size_t first, size_t count,
                         size_t rules_count, int threads);

#endif
