/* The network simplex method for transport over a list of arcs, in whole numbers, so that rounding
 * can neither lose mass nor make it cycle.
 *
 * Nodes are the rows, then the columns, then a root. At a price, a row may send mass to the root
 * and a column may take mass from it, so there is always a plan. The spanning tree stays strongly
 * feasible (Cunningham 1976): its empty arcs all point towards the root. */
#ifndef SOT_DISCRETE_EXACT_SIMPLEX_H
#define SOT_DISCRETE_EXACT_SIMPLEX_H

#include "lib/core/memory.h"
#include "lib/solvers/discrete/exact/mass.h"

typedef struct sot_arc {
    int32_t tail, head;
    int64_t cost;
} sot_arc;

typedef struct sot_simplex {
    int32_t rows, root;
    /* The caller's to fill. With `parents` and `cursor`, they decide every pivot. */
    sot_arc *arcs;
    size_t arcs_count;
    uint64_t cursor;

    /* By node. A node's arc joins it to its parent; it leaves a row, and enters a column. */
    int32_t *parents;
    int64_t *costs;
    sot_mass *flows;
    uint64_t *potentials; /* modulo 2^64; along an arc of the tree they fall by its cost */
    /* The nodes in preorder, as a ring. A subtree is the `sizes` nodes up to `lasts`. */
    int32_t *next, *previous, *lasts, *sizes;
} sot_simplex;

sot_simplex sot_simplex_create(size_t most_nodes, size_t most_arcs, sot_pool *pool);

/* Builds the tree of `parents`, with the flows that carry the masses. False if that is no strongly
 * feasible tree. Giving every node the root for its parent is one. */
bool sot_simplex_plant(sot_simplex *self, size_t rows, size_t nodes, const sot_mass *masses);
/* Call after setting `costs`. A path's cost must fit 62 bits. */
void sot_simplex_set_potentials(sot_simplex *self);

static inline int64_t sot_simplex_potential(const sot_simplex *self, int32_t node)
{
    return (int64_t)(self->potentials[node] - self->potentials[self->root]);
}

/* Pivots until no arc gains, and then returns true; or until it has seen `work` arcs and nodes. */
bool sot_simplex_run(sot_simplex *self, size_t work);

#endif
