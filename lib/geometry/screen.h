/* Long dot products in single precision, at temperatures where few columns matter to a row. Scores
 * only shortlist the columns, so they may come from the much faster matrix units without changing
 * any result. */
#ifndef SOT_GEOMETRY_SCREEN_H
#define SOT_GEOMETRY_SCREEN_H

#include "lib/geometry/internal.h"

/* NULL where screening does not apply, or the pool has failed. */
struct sot_screen *sot_screen_create(sot_pool *pool, const sot_geometry *geometry);

void sot_screen_forget(sot_geometry *geometry);

/* Decides which of the geometry's filled rules are screened for these rows. */
void sot_screen_choose(sot_geometry *geometry, const double *rows, size_t first, size_t count,
                       size_t rules_count);

/* Like sot_score, and sets the worker's row_errors. `all_screened` allows rough scores. */
void sot_screen_score(const sot_geometry *geometry, sot_worker *worker, size_t first, size_t count,
                      bool all_screened);

/* The hard maxima of a tile that starts at the worker's row `first`. */
void sot_screen_reduce(const sot_geometry *geometry, const sot_worker *worker, size_t first,
                       const sot_softmax_tile *tile);

/* Narrows one row of such a tile to a tile of its own, over the columns within reach. */
sot_column_set sot_screen_narrow(const sot_geometry *geometry, const sot_worker *worker,
                                 size_t first, const sot_column_rule *rule, size_t row,
                                 sot_softmax_tile *tile);

#endif
