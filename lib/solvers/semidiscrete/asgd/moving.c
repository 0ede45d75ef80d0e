/* asgd on atoms that their owner moves. */
#include "lib/solvers/semidiscrete/asgd/asgd.h"

#include <string.h>

/* A larger power forgets the potentials of earlier positions sooner, and leaves more noise. */
static const double RECENCY = 4;
/* Atoms move once a window. Longer ones measure better, and allow fewer moves. */
static const double WINDOW_SHARE = 0.07;
/* For each atom, in a batch of the hottest stages. The atoms come to lie where the cells are, so
 * the noise of those stages is that of the answer's integrals. More take longer. */
static const double HOT_SAMPLES = 40, FEWEST_HOT = 4096, MOST_HOT = 40000,
                    MOST_HOT_NUMBERS = 1 << 20;

size_t sot_asgd_hot_batch(const sot_asgd *self)
{
    const double most = fmin(MOST_HOT, MOST_HOT_NUMBERS / (double)self->problem->dim);
    const double wanted = fmax(HOT_SAMPLES * self->atoms.cells, FEWEST_HOT);
    return self->problem->shares ? (size_t)fmin(wanted, most) : 0;
}

sot_status sot_asgd_let_atoms_move(sot_asgd *self)
{
    self->stepper.hot_batch = (double)sot_asgd_hot_batch(self);
    self->stepper.recency = RECENCY;
    self->estimator.window_share = WINDOW_SHARE;
    self->choices = SOT_NEW(&self->pool, size_t, self->largest_batch);
    return sot_pool_status(&self->pool);
}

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
    sot_stepper_correct(&self->stepper, NULL, self->sums, self->stepper.scales);
    /* The drift so far was towards a potential for other atoms. */
    memset(self->stepper.momentum, 0, atoms->count * sizeof(double));
    return sot_estimator_overturn(&self->estimator, &self->stepper);
}
