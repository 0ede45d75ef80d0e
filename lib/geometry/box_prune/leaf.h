/* Reducing the rows of one box over the columns that it keeps. Both are recentred in double
 * precision, so tiny cells are resolved better than without pruning. */
#ifndef SOT_GEOMETRY_BOX_PRUNE_LEAF_H
#define SOT_GEOMETRY_BOX_PRUNE_LEAF_H

#include "lib/geometry/tile/reduce_tile.h"
#include "lib/kernels/box_prune.h"

/* A thread's room for those columns, packed. */
typedef struct sot_leaf_space {
    void *panels, *bias, *weights;
} sot_leaf_space;

typedef struct sot_leaf {
    const sot_column_rule *rule;
    const double *records; /* for each column, its scaled coordinates and then its term */
    const sot_box_columns *list;
    int32_t reference; /* the column from which scores are measured */
    const double *centre;
    const double *rows;
    size_t first_row;
    const uint32_t *numbers; /* of the box's rows, from first_row */
    size_t count;
} sot_leaf;

void sot_reduce_leaf(const sot_tiler *tiler, sot_worker *worker, const sot_leaf_space *space,
                     const sot_leaf *leaf);

#endif
