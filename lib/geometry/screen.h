/* Hard maxima of long dot products in single precision: scores only shortlist the columns, so they
 * may come from the much faster matrix units without changing any result. */
#ifndef SOT_GEOMETRY_SCREEN_H
#define SOT_GEOMETRY_SCREEN_H

#include "lib/geometry/internal.h"

/* NULL where screening does not apply, or the pool has failed. */
struct sot_screen *sot_screen_create(sot_pool *pool, const sot_geometry *geometry);

static inline bool sot_is_screened(const sot_geometry *geometry)
{
    return geometry->screen && sot_is_single(geometry);
}

/* Catches up with the geometry's columns, before a hard reduction. */
void sot_screen_update(sot_geometry *geometry);
void sot_screen_forget(sot_geometry *geometry);

/* Like sot_score, and sets the worker's row_errors. `hard_only` allows rough scores. */
void sot_screen_score(const sot_geometry *geometry, sot_worker *worker, size_t first, size_t count,
                      bool hard_only);

/* Reduces a tile that starts at the worker's row `first`. */
void sot_screen_reduce(const sot_geometry *geometry, const sot_worker *worker, size_t first,
                       const sot_softmax_tile *tile);

#endif
