/* The error that comes of letting atoms, drawn from the target, stand for it. */
#ifndef SOT_SEMIDISCRETE_DRAWN_ATOMS_H
#define SOT_SEMIDISCRETE_DRAWN_ATOMS_H

#include "lib/core/solver.h"

typedef struct sot_drawn_atoms {
    double share; /* of the rows that they were picked among without replacement, or 0; saved */
    /* These follow from the atoms, and are found once. */
    double excess; /* as in sot_correlation */
    /* The share of the target's spread that `half` atoms leave unresolved, and the power of their
     * number at which it falls. */
    double half, half_unresolved, rate;
} sot_drawn_atoms;

/* The terms that a report lacks, from some samples of the source and the atoms' potential. A shard
 * judges by its own atoms. */
sot_status sot_drawn_atoms_error(sot_drawn_atoms *self, const sot_problem *problem,
                                 const sot_cloud *samples, const double *potential,
                                 const sot_report *report, sot_error_budget *error);

#endif
