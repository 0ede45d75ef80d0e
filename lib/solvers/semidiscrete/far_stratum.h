/* The far rows of a file as a stratum of their own: summed exactly, in place of being sampled. */
#ifndef SOT_SEMIDISCRETE_FAR_STRATUM_H
#define SOT_SEMIDISCRETE_FAR_STRATUM_H

#include "lib/geometry/geometry.h"

/* Starts zeroed. */
typedef struct sot_far_stratum {
    double is_in_use; /* saved */
    /* Under the potential of one window. */
    bool is_known;
    double window;
    sot_row_totals centre, excess; /* the centre's terms, and the rows' weighted sum beyond those */
} sot_far_stratum;

/* A relaxed source needs none, as it gives up rows that are dear. */
bool sot_far_stratum_applies(const sot_problem *problem);

/* In the rule's totals over some samples, exchanges the far ones for their expectation. The rule
 * must be the same for as long as `window` is. */
sot_status sot_far_stratum_exchange(sot_far_stratum *self, const sot_problem *problem,
                                    sot_geometry *geometry, sot_reduction rule, double window,
                                    const sot_cloud *samples);

/* Far rows that gain from an atom's potential, and that so many samples may all have missed, show
 * that potential to be a guess. Sets what they gain. */
sot_status sot_far_stratum_bias(const sot_problem *problem, sot_geometry *geometry,
                                sot_reduction rule, double samples, double *bias);

#endif
