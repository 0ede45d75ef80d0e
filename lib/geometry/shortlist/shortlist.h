/* Long dot products in single precision, at temperatures where few columns matter to a row. Scores
 * only shortlist the columns, so they may come from the much faster matrix units without changing
 * any result. */
#ifndef SOT_GEOMETRY_SHORTLIST_SHORTLIST_H
#define SOT_GEOMETRY_SHORTLIST_SHORTLIST_H

#include "lib/geometry/tile/reduce_tile.h"

typedef struct sot_shortlister sot_shortlister;

/* The matrix units score 32 rows at once, so a tiler needs room for this many. */
enum { SOT_SHORTLISTED_ROWS = 5 * SOT_ROW_GROUP };

bool sot_shortlister_applies(const sot_geometry_spec *spec);
/* NULL if the pool has failed. */
sot_shortlister *sot_shortlister_create(sot_pool *pool, const sot_tiler *tiler);
/* Says that the tiler's columns have changed. */
void sot_shortlister_forget(sot_shortlister *self);

/* Decides which of the tiler's rules shortlist for these rows. NULL if none does. */
const sot_tile_shortcut *sot_shortlister_choose(sot_shortlister *self, const double *rows,
                                                size_t first, size_t count, size_t rules_count);

/* The packed columns one after another, in single precision. */
const float *sot_shortlister_points(sot_shortlister *self);

#endif
