/* Sorting rows in few dimensions into regions of about equal count, one for each task. Every step
 * but the first, which looks at few rows, can be shared among threads. */
#ifndef SOT_GEOMETRY_BOX_PRUNE_BRANCHES_H
#define SOT_GEOMETRY_BOX_PRUNE_BRANCHES_H

#include "lib/geometry/box_prune/boxes.h"
#include "lib/geometry/tile/tiler.h"

/* More let more threads label rows, and leave each branch more pieces to collect. */
enum { SOT_BRANCH_CHUNKS = 8 };

typedef struct sot_branches {
    const double *rows;
    size_t count;
    size_t branches;
    /* A binary tree of cuts, numbered from 1. */
    size_t axes[SOT_MOST_BRANCHES];
    double cuts[SOT_MOST_BRANCHES];
    uint8_t *labels; /* a branch for each row */
    /* Each chunk's row numbers, sorted by branch, and where each branch starts among them. */
    uint32_t *sorted;
    uint32_t starts[SOT_BRANCH_CHUNKS][SOT_MOST_BRANCHES + 1];
    bool in_range[SOT_BRANCH_CHUNKS]; /* of the pruning kernel's single precision */
    sot_boxed_rows boxed;
} sot_branches;

void sot_branches_plan(sot_branches *tree, const sot_tiler *tiler, const double *rows,
                       size_t count);
void sot_branches_label(sot_branches *tree, const sot_tiler *tiler, size_t chunk);
/* Once every chunk is labelled. The box's count is 0 for an empty branch. */
sot_row_box sot_branches_collect(const sot_branches *tree, const sot_tiler *tiler, size_t branch);

#endif
