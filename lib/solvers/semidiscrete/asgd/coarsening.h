/* Cooling from coarse to fine. At a high temperature neighbouring atoms share their samples, so one
 * representative carries the weight of a whole node of the atoms' tree, and the rest lie dormant.
 * Nodes open as the temperature falls, each when its own region needs it, and a sample then meets
 * about as many representatives at every temperature. */
#ifndef SOT_SEMIDISCRETE_ASGD_COARSENING_H
#define SOT_SEMIDISCRETE_ASGD_COARSENING_H

#include "lib/geometry/geometry.h"
#include "lib/solvers/semidiscrete/stepper.h"

/* Levels. The numbers are saved. */
enum {
    SOT_LEVEL_FINE,
    SOT_LEVEL_COARSE,
    SOT_LEVEL_TOO_COARSE, /* the temperature has fallen since the clusters were chosen */
    SOT_LEVEL_FINAL       /* the cooling can end once every atom stands for itself */
};

typedef struct sot_coarsening {
    const sot_problem *problem;
    const sot_atoms *atoms;
    sot_stepper *stepper;
    sot_atoms representatives; /* the atoms, with the weights that they carry */
    double *log_weights, *presence, *shifted;
    double level; /* saved */
    /* Saved: for each node of the tree, whether it is open. None once all are. */
    uint8_t *opened;
    size_t opened_count;
} sot_coarsening;

void sot_coarsening_init(sot_coarsening *self, sot_pool *pool, const sot_problem *problem,
                         sot_stepper *stepper);
void sot_coarsening_describe(sot_coarsening *self, const sot_state_visitor *visitor);

/* Both need sorted atoms. The first is for a stepper that has just begun to cool. */
void sot_coarsening_begin(sot_coarsening *self);
sot_status sot_coarsening_restored(sot_coarsening *self);

/* Makes a reduction at the iterate one over the representatives. Only its masses keep their
 * meaning. */
void sot_coarsening_adapt(const sot_coarsening *self, sot_reduction *reduction);

void sot_coarsening_follow(sot_coarsening *self, sot_cooling_event event);

static inline bool sot_coarsening_is_due(const sot_coarsening *self)
{
    return self->level > SOT_LEVEL_COARSE;
}

/* Opens the nodes that are too coarse, and hands their potentials down by a c-transform over the
 * samples. The geometry is that of the atoms. */
sot_status sot_coarsening_refine(sot_coarsening *self, sot_geometry *geometry,
                                 const sot_cloud *samples);

#endif
