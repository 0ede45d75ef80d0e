/* The part of each potential that is not learnt. The cost is taken for
 *     a term in x + a term in y - 2 strength (x - centre) . (y - centre),
 * as the squared distance is exactly, and the measures for Gaussians. */
#ifndef SOT_CONTINUOUS_RFF_CLOSED_FORM_H
#define SOT_CONTINUOUS_RFF_CLOSED_FORM_H

#include "lib/solvers/continuous/whitening.h"

typedef struct sot_closed_form {
    const sot_problem *problem;
    /* The cost is the squared distance: the whitening gives the terms, which are left out here. */
    bool exact;
    double strength; /* 0 where the cost is nothing like the squared distance */
    /* The deviation of the part of the cost that depends on both points; negative if not known. */
    double interaction;
    /* For other costs, the constant and linear parts of the terms. */
    double offset;
    double *slopes[2];
} sot_closed_form;

void sot_closed_form_init(sot_closed_form *self, sot_pool *pool, const sot_problem *problem);
void sot_closed_form_describe(sot_closed_form *self, const sot_state_visitor *visitor);

/* Sets the strength and the interaction. */
void sot_closed_form_fit_strength(sot_closed_form *self, const sot_whitening *whitening,
                                  const sot_batch *pilot, sot_rng *rng);
/* Unless exact: sets the offset and slopes, and writes what they leave of each pilot point's term.
 * `coordinates` are the pilot's, whitened. */
sot_status sot_closed_form_fit_terms(sot_closed_form *self, const sot_whitening *whitening,
                                     const sot_batch *pilot, double *const coordinates[2],
                                     double unit, double *const remainders[2]);

/* Adds its values under a model to `potential`. */
void sot_closed_form_add(const sot_closed_form *self, sot_side side, const double *coordinates,
                         size_t count, const sot_gaussian_plan *model, double *potential);

#endif
