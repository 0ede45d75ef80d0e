/* A measure with its columns in the order of another's names. */
#ifndef SOT_SAMPLERS_REORDERED_H
#define SOT_SAMPLERS_REORDERED_H

#include "formats/matching.h"

/* `owner` stands in for a measure that has no name of its own. */
sot_named_columns sot_measure_columns(const sot_measure *measure, const char *owner);

/* Gives a new reference: to `measure` itself, unless it has the wanted names in another order, and
 * the user has not chosen that one. */
sot_status sot_measure_reordered(sot_measure *measure, sot_named_columns wanted,
                                 sot_measure **reordered);

/* The same in place, with a reference that the pool owns. With `options`, as for a new job, it also
 * checks that the columns fit. */
sot_status sot_measure_match(sot_pool *pool, sot_measure **measure, const char *owner,
                             sot_named_columns wanted, const sot_options *options);

#endif
