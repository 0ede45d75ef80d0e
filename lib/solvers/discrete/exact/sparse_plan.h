/* A plan of fewer entries than there are points, and its potentials. */
#ifndef SOT_DISCRETE_EXACT_SPARSE_PLAN_H
#define SOT_DISCRETE_EXACT_SPARSE_PLAN_H

#include "lib/solvers/discrete/exact/mass.h"

typedef struct sot_shipment {
    uint32_t row, column;
    double mass, cost;
} sot_shipment;

/* Indices are into the pairs' supports. */
typedef struct sot_sparse_plan {
    sot_shipment *entries;
    size_t count;
    double *potentials[2];
} sot_sparse_plan;

/* Leaves out an amount that is only the rounding of the two points' masses. */
static inline void sot_sparse_plan_add(sot_sparse_plan *plan, sot_shipment entry, sot_mass amount,
                                       sot_mass row_mass, sot_mass column_mass)
{
    entry.mass = sot_mass_value(amount);
    if (!sot_is_rounding(amount, row_mass < column_mass ? row_mass : column_mass))
        plan->entries[plan->count++] = entry;
}

#endif
