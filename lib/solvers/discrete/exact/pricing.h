/* The sparse graph on which the simplex works, and the passes over all pairs that renew it. Each
 * node keeps a few neighbours, and a pass brings in those of least reduced cost, c - u - v. */
#ifndef SOT_DISCRETE_EXACT_PRICING_H
#define SOT_DISCRETE_EXACT_PRICING_H

#include "lib/solvers/discrete/exact/levels.h"

/* A pass replaces up to half of a node's neighbours. More would make the simplex search longer. */
enum { SOT_NEIGHBOURS = 2 * SOT_LEADERS };

typedef struct sot_pricer {
    /* SOT_NEIGHBOURS a node. A free slot has neighbour -1. */
    int32_t *neighbours;
    double *costs;
    double *least; /* the least net cost that the last pass found for a node */

    int threads;
    const struct sot_leader_kernels *kernels;
    sot_geometry *geometries[2]; /* by the side of their rows */
    const double *centres[2];
    double longest_cost; /* that the kernels compute; it sets their rounding */
    sot_leaders *leaders;
    double *ones, *bias, *scores;
    size_t room; /* of one thread in `scores` */
} sot_pricer;

sot_status sot_pricer_open(sot_pricer *self, const sot_pairs *pairs, const sot_level *finest,
                           sot_pool *pool);

void sot_pricer_clear(sot_pricer *self, const sot_level *level);
/* Finds the costs of neighbours that were loaded. False if they are no neighbours. */
bool sot_pricer_restore(sot_pricer *self, const sot_level *level);

typedef struct sot_pass {
    sot_side side;            /* whose nodes get new neighbours */
    const double *potentials; /* by node */
    /* If set, by node: only pairs from an unmarked node to a marked one count. */
    const bool *marks;
    /* A reduced cost that is less than this below 0 may be missed. The kernels' rounding is worked
     * around, slowly, where it is larger. */
    double tolerance;
    uint32_t salt;
} sot_pass;

sot_status sot_pricer_run(sot_pricer *self, const sot_level *level, const sot_pass *pass);

/* Sets the potentials of one side of `to` to the c-transform of those of the other side of `from`.
 * Both arrays are by node, and may be one. */
sot_status sot_pricer_transform(sot_pricer *self, sot_side side, const sot_level *from,
                                const double *given, const sot_level *to, double *potentials);

#endif
