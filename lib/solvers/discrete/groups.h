/* The groups of source points, for regularisers that need them. */
#ifndef SOT_DISCRETE_GROUPS_H
#define SOT_DISCRETE_GROUPS_H

#include "lib/solvers/discrete/pairs.h"

typedef struct sot_groups {
    size_t count;
    const uint32_t *of_row; /* numbered from 0, whatever the user's labels */
    double weight;
} sot_groups;

/* Refuses groups that are missing though `needed`, or given though not. */
sot_status sot_groups_read(const sot_pairs *pairs, bool needed, sot_pool *pool, sot_groups *groups);

#endif
