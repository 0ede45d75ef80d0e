/* Entropic methods that fit one point's row or column at a time, each in linear time and in the log
 * domain. A method supplies the rule that picks the points. An iteration is as many updates as
 * there are points. */
#ifndef SOT_DISCRETE_ENTROPIC_COORDINATE_H
#define SOT_DISCRETE_ENTROPIC_COORDINATE_H

#include "lib/solvers/discrete/discrete.h"

/* Points are numbered with the source first. */
typedef struct sot_picking {
    const sot_options *options;
    const sot_row_kernels *kernels;
    sot_rng rng;
    size_t points;
    double *violations; /* the rule may overwrite those of the points that it picks */
    double *scratch;    /* two numbers a point */
} sot_picking;

/* Writes up to `wanted` different points, and returns how many. */
typedef size_t sot_pick_fn(sot_picking *picking, size_t wanted, size_t *picked);

sot_status sot_coordinate_create(sot_discrete *solver, sot_pick_fn *pick);
sot_status sot_coordinate_advance(sot_discrete *solver);
void sot_coordinate_describe(sot_discrete *solver, const sot_state_visitor *visitor);

#define SOT_COORDINATE_SLOTS                                                                       \
    .advance = sot_coordinate_advance, .describe = sot_coordinate_describe, .keeps_u = true,       \
    .reads_columns = true

#endif
