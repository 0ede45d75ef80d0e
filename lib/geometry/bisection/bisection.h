/* A tree over points in few dimensions. Each node is cut across the middle of its box's longest
 * side, so gaps and outliers part early. Saved jobs depend on the order that this gives. */
#ifndef SOT_GEOMETRY_BISECTION_BISECTION_H
#define SOT_GEOMETRY_BISECTION_BISECTION_H

#include "lib/core/memory.h"
#include "lib/kernels/box_prune.h"

/* Its points are a run of the sorted ones. Those of a leaf are all equal. */
typedef struct sot_tree_node {
    uint32_t first, count;
    uint32_t children; /* the first of two that are adjacent, and come later; 0 in a leaf */
    uint32_t axis;     /* of the cut */
} sot_tree_node;

typedef struct sot_bisection {
    size_t dim, count, nodes_count;
    double *points;       /* sorted */
    uint32_t *order;      /* the number that each of those had */
    sot_tree_node *nodes; /* the root comes first */
} sot_bisection;

/* For up to SOT_BOX_DIM dimensions. */
sot_status sot_bisection_build(sot_bisection *tree, sot_pool *pool, const double *points,
                               size_t count, size_t dim);

void sot_bisection_box(const sot_bisection *tree, const sot_tree_node *node, double *low,
                       double *high);

#endif
