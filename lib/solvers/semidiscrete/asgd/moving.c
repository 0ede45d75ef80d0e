/* asgd on atoms that their owner moves. */
#include "lib/solvers/semidiscrete/asgd/asgd.h"

#include <string.h>

sot_status sot_asgd_replace_atoms(sot_asgd *self)
{
    return sot_atoms_init(&self->atoms, &self->pool, self->problem);
}

/* The order of sorted atoms stays, and only gets a little worse at keeping neighbours together. */
sot_status sot_asgd_move_atoms(sot_asgd *self, const double *lifts)
{
    const sot_atoms *atoms = &self->atoms;
    const size_t dim = self->problem->dim;
    const double *points = self->problem->sides[SOT_TARGET].points;
    for (size_t j = 0; self->is_sorted != 0 && j < atoms->count; j++)
        memcpy(atoms->tree.points + j * dim, points + sot_atoms_row(atoms, j) * dim,
               dim * sizeof *points);
    sot_asgd_pack_atoms(self, (sot_precision)self->precision);
    if (!lifts)
        return SOT_OK;
    for (size_t j = 0; j < atoms->count; j++)
        self->sums[j] = lifts[sot_atoms_row(atoms, j)];
    sot_stepper_follow_atoms(&self->stepper, self->sums);
    return sot_estimator_overturn(&self->estimator, &self->stepper);
}
