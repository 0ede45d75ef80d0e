/* Reductions of the squared distance in few dimensions, at a cost sub-linear in the columns. */
#ifndef SOT_GEOMETRY_PRUNER_H
#define SOT_GEOMETRY_PRUNER_H

#include "lib/geometry/internal.h"

/* NULL where pruning does not apply, or the pool has failed. */
struct sot_pruner *sot_pruner_create(sot_pool *pool, const sot_geometry_spec *spec);

/* Catches up with the geometry's columns. */
void sot_pruner_set_columns(const sot_geometry *geometry);

/* Applies the geometry's rules to rows first .. first + count - 1. Returns the number of tasks; or
 * 0, having done nothing, where visiting all pairs is the better way. */
size_t sot_pruner_reduce(sot_geometry *geometry, const double *rows, size_t first, size_t count,
                         size_t rules_count, int threads);

#endif
