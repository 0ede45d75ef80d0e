/* A problem at ever coarser scales. Each side is put in an order in which neighbours lie close, and
 * runs of them are merged. The potentials of one level are a close guess at those of the next. */
#ifndef SOT_DISCRETE_EXACT_LEVELS_H
#define SOT_DISCRETE_EXACT_LEVELS_H

#include "lib/solvers/discrete/exact/mass.h"

enum { SOT_MOST_LEVELS = 32 };

/* Nodes are the rows, followed by the columns. */
typedef struct sot_level {
    const sot_ground_cost *cost;
    size_t dim, counts[2], nodes;
    double *points;
    sot_mass *masses;
} sot_level;

typedef struct sot_levels {
    size_t count;
    sot_level at[SOT_MOST_LEVELS]; /* the problem itself comes first */
    uint32_t *indices;             /* of its nodes, each in its own side of the pairs */
} sot_levels;

/* `cost` stands in for that of the pairs, and must stay in place. */
sot_status sot_levels_create(const sot_pairs *pairs, const sot_ground_cost *cost, sot_pool *pool,
                             sot_levels *levels);

static inline size_t sot_first_node(const sot_level *level, sot_side side)
{
    return side == SOT_SOURCE ? 0 : level->counts[SOT_SOURCE];
}

/* Between a row and a column, in either order. */
double sot_level_cost(const sot_level *level, size_t node, size_t other);

#endif
