/* A cost between any rows and a fixed set of columns, with tiled, threaded reductions over it.
 * Results never depend on the thread count, and plain reductions allocate nothing. */
#ifndef SOT_GEOMETRY_GEOMETRY_H
#define SOT_GEOMETRY_GEOMETRY_H

#include "lib/core/memory.h"
#include "lib/geometry/recombination/recombination.h"

typedef struct sot_geometry sot_geometry;

/* It lasts as long as the pool, which must stay in place. */
sot_status sot_geometry_create(sot_pool *pool, sot_geometry_spec spec, sot_geometry **geometry);
/* The same, with all its columns set, in double precision. */
sot_status sot_geometry_over(sot_pool *pool, sot_geometry_spec spec, const double *columns,
                             const double *row_centre, sot_geometry **geometry);

/* Packs the columns, which must stay in place. `row_centre` is a point amid the rows to come
 * (NULL: amid the columns); with it, single precision survives any offset and scale. */
void sot_geometry_set_columns(sot_geometry *geometry, const double *points, size_t count,
                              const double *row_centre, sot_precision precision);

/* The lowest temperature that single precision resolves, where the part of the cost that couples
 * rows and columns varies by `cost_scale`. */
double sot_single_resolution(const sot_geometry *geometry, double cost_scale);

/* The columns, and the numbers a point. */
const double *sot_geometry_columns(const sot_geometry *geometry, size_t *dim);

/* Writes count x columns costs. Runs on the calling thread, as worker number `worker` (below
 * spec.threads), so that callers can build their own parallel loops. */
void sot_geometry_costs(sot_geometry *geometry, int worker, const double *rows, size_t count,
                        double *costs);

/* Runs one or two reductions over the same rows, sharing what work it can. For the squared
 * distance in few dimensions it skips, exactly, the columns that cannot matter.
 * Fails with SOT_ERROR_NUMERIC if a cost is NaN or overflows, and if it is halted. */
sot_status sot_geometry_reduce(sot_geometry *geometry, const double *rows, size_t count,
                               const sot_reduction *reductions, size_t reductions_count);

/* True for the squared distance in many dimensions, in single precision. */
bool sot_geometry_recombines(const sot_geometry *geometry);
/* Clears the outputs of the reductions, which must stay in place while *recombiner adds to them. */
sot_status sot_geometry_begin_recombinations(sot_geometry *geometry,
                                             const sot_reduction *reductions,
                                             size_t reductions_count, sot_recombiner **recombiner);

#endif
