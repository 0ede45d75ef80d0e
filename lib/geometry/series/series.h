/* Entropic transforms between two large clouds in few dimensions, under the squared distance, in
 * time that is linear in their sizes. A relative of the fast Gauss transform (Greengard and Strain
 * 1991) whose error is relative, so that it holds however widely the potentials range.
 *
 * With x = X + a and y = Y + b in clusters about X and Y,
 *
 *     exp(x . y) = exp(X . y) exp(a . Y) exp(a . b),
 *
 * and a few terms of the series of the last factor part a from b. */
#ifndef SOT_GEOMETRY_SERIES_SERIES_H
#define SOT_GEOMETRY_SERIES_SERIES_H

#include "lib/geometry/series/clusters.h"
#include "lib/geometry/tile/reduction.h"
#include "lib/kernels/series.h"

/* More terms allow wider clusters, which stops paying about here. */
enum { SOT_MOST_TERMS = 512 };

typedef struct sot_series {
    sot_clustered_cloud sides[2];
    sot_isa isa;
    int threads;
    sot_monomial recipes[SOT_MOST_TERMS];
    double degrees[SOT_MOST_TERMS], coefficients[SOT_MOST_TERMS];
    size_t terms; /* 0 until a plan is made */
} sot_series;

bool sot_series_applies(const sot_ground_cost *cost, size_t dim, const sot_cloud clouds[2]);
/* The weights must be above 0. */
sot_status sot_series_init(sot_series *self, sot_pool *pool, const sot_cloud clouds[2], size_t dim,
                           int threads);

/* Chooses clusters and terms that keep each entry of the plan within the rounding of a precision.
 * Returns false if visiting the pairs would be as fast. */
bool sot_series_plan(sot_series *self, double temperature, sot_precision precision);

/* Reduces the points of one side over those of the other. Of the rule it reads `potential` and
 * `temperature`, and writes `transform` and, if set, `net_cost`. If `rough`, it takes one term. */
sot_status sot_series_reduce(const sot_series *self, sot_side side, const sot_reduction *rule,
                             bool rough);

#endif
