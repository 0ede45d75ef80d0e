/* The atoms in a few clusters, which are cut apart where the samples leave the widest gaps. */
#ifndef SOT_SEMIDISCRETE_AUDIT_CLUSTERS_H
#define SOT_SEMIDISCRETE_AUDIT_CLUSTERS_H

#include "lib/solvers/semidiscrete/audit/witnesses.h"

/* More find more gaps at once, at a cost that grows as their square. */
enum { SOT_MOST_CLUSTERS = 16 };

/* Numbers the cluster of each atom from 0, and returns how many there are in *count. */
sot_status sot_find_clusters(const sot_witnesses *witnesses, sot_pool *pool, uint8_t *clusters,
                             size_t *count);

#endif
