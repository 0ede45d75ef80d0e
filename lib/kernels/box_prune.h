/* Drops the columns that lose everywhere in a box of rows.
 *
 * The score of column j at x is bias_j + x . y_j, so the lead of one column over another is linear
 * in x, and its extreme over a box is at a corner. */
#ifndef SOT_KERNELS_BOX_PRUNE_H
#define SOT_KERNELS_BOX_PRUNE_H

#include "lib/kernels/isa.h"

enum {
    SOT_BOX_DIM = 4,     /* a corner fits one short vector; in more dimensions boxes prune less */
    SOT_BOX_PADDING = 16 /* the widest vector of floats */
};

/* A list of columns, in the single-precision kernels' arrays, each with room for padding. */
typedef struct sot_box_columns {
    size_t count;
    int32_t *columns;
    void *bias;
    void *coordinates[SOT_BOX_DIM];
    size_t central; /* after pruning, about how many are within reach at the box's centre */
} sot_box_columns;

typedef struct sot_box {
    double centre[SOT_BOX_DIM], half_width[SOT_BOX_DIM];
} sot_box;

struct sot_box_prune_kernels {
    /* Keeps, in order, all columns that somewhere come within `reach` of the best, and some more.
     * Returns one that is best at the centre, or in a long list nearly so. A list must end in
     * padding with a bias of -inf, as `kept` then does. */
    int32_t (*prune)(const sot_box_columns *list, size_t dim, const sot_box *box, double reach,
                     sot_box_columns *kept);
};
SOT_DECLARE_KERNELS(sot_box_prune_kernels)

#endif
