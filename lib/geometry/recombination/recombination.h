/* Reductions over samples of Gaussians that are never formed.
 *
 * A recombination is a few draws, which alone are scored. Each view of it mixes them anew, and
 * pairs them into many samples, each exactly of the Gaussian. Above temperature 0 a sample goes to
 * one column, drawn with the right odds by adding Gumbel noise. */
#ifndef SOT_GEOMETRY_RECOMBINATION_RECOMBINATION_H
#define SOT_GEOMETRY_RECOMBINATION_RECOMBINATION_H

#include "lib/geometry/tile/tiler.h"
#include "lib/kernels/max_plus.h"

enum { SOT_MOST_VIEWS = 8 };

typedef struct sot_recombination {
    const sot_gaussian *gaussian;
    sot_rng rng;
    double mass; /* of all its samples together */
    /* How many views each reduction takes. The first takes the most. */
    size_t views[SOT_MOST_REDUCTIONS];
    /* The first reduction's masses are also added here, times `sign`. */
    double *contrast, sign;
} sot_recombination;

typedef struct sot_recombiner sot_recombiner;

/* For the squared distance in single precision. NULL if the pool has failed. */
sot_recombiner *sot_recombiner_create(sot_pool *pool, const sot_tiler *tiler);

/* Call when the tiler's rules have been set. `points` are its packed columns, one after another.
 * Of a reduction's outputs, `totals` and `mass` are filled, and of the first also `mass_squared`.
 */
void sot_recombiner_begin(sot_recombiner *self, const float *points, size_t rules_count);

/* Adds to those outputs. Returns the coarsest unit of cost that scores were rounded to, and adds
 * nothing if that is not finite. */
double sot_recombiner_reduce(sot_recombiner *self, const sot_recombination *recombination);

#endif
