/* Disjoint sets as a forest, in which a root is its own parent. */
#ifndef SOT_CORE_DISJOINT_SETS_H
#define SOT_CORE_DISJOINT_SETS_H

#include <stddef.h>

static inline size_t sot_root_of(size_t *parents, size_t node)
{
    while (parents[node] != node)
        node = parents[node] = parents[parents[node]];
    return node;
}

#endif
