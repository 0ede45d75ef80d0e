/* Reductions over atoms that are spread across a team. */
#ifndef SOT_SEMIDISCRETE_SHARDS_H
#define SOT_SEMIDISCRETE_SHARDS_H

#include "lib/geometry/geometry.h"
#include "lib/solvers/semidiscrete/atoms.h"

typedef struct sot_shards {
    const sot_atoms *atoms;
    double *own_transform, *transform, *shares;
    size_t *choice;
} sot_shards;

void sot_shards_init(sot_shards *shards, sot_pool *pool, const sot_atoms *atoms, size_t rows);

/* Like sot_geometry_reduce, for entropy or no regulariser, with the same rows on every rank. It
 * gives the transform and totals over all atoms, and the masses of this rank's. */
sot_status sot_shards_reduce(const sot_shards *shards, sot_geometry *geometry, const double *rows,
                             size_t count, const sot_reduction *reduction);

#endif
