/* Screenkhorn's choice of active points, and the floors under its potentials.
 *
 * In the paper's terms, with K = exp(-c / epsilon), the plan is diag(e^alpha) K diag(e^beta), with
 * alpha = log a + u / epsilon. The points with the largest a_i / (K 1)_i are active. Every other
 * scaling is fixed at a threshold, which also bounds the active ones from below. Active rows must
 * carry kappa a, and active columns b / kappa. */
#ifndef SOT_DISCRETE_ENTROPIC_SCREENING_H
#define SOT_DISCRETE_ENTROPIC_SCREENING_H

#include "lib/solvers/discrete/pairs.h"

typedef struct sot_screened_side {
    size_t count;
    size_t *active;   /* rising */
    double *floor;    /* of every point's potential; -INFINITY if nothing is screened */
    double log_kappa; /* active points must carry their weight times exp(log_kappa) */

    /* One for each active point. */
    double *keys, *weights;
    double *fixed_transform; /* of the other side's screened points alone */
} sot_screened_side;

sot_status sot_screen(sot_pairs *pairs, double epsilon, sot_pool *pool, sot_screened_side sides[2]);

#endif
