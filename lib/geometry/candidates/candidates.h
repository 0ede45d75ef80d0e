/* Finds the few columns of a row whose net cost (cost minus potential) is below a limit, mostly
 * without visiting the others.
 *
 * Each row remembers its cheapest columns and a floor under the net cost of all the rest. The floor
 * sinks by as much as any potential rises, and a row is scanned again only when it is too low. The
 * answers are those of a full scan, bit for bit, so nothing here needs saving. */
#ifndef SOT_GEOMETRY_CANDIDATES_CANDIDATES_H
#define SOT_GEOMETRY_CANDIDATES_CANDIDATES_H

#include "lib/core/memory.h"
#include "lib/kernels/row.h"

typedef struct sot_candidate_lists sot_candidate_lists;

typedef struct sot_candidate_spec {
    /* Returns the costs of a row, for which it may use the buffer. Workers call it at once. */
    const double *(*costs)(const void *data, int worker, size_t row, double *buffer);
    const void *data;
    size_t rows, columns;
    int threads;
    const sot_row_kernels *kernels;
} sot_candidate_spec;

/* Columns in rising order. Valid until the worker's next call. */
typedef struct sot_candidates {
    size_t count;
    const uint32_t *columns;
    const double *costs, *potential;
} sot_candidates;

/* NULL if the pool has failed. */
sot_candidate_lists *sot_candidates_create(const sot_candidate_spec *spec, sot_pool *pool);

/* The most columns that a row remembers. A row that needs more is scanned every time. */
size_t sot_candidates_capacity(const sot_candidate_lists *list);

/* Copies the columns' potential, which must be finite. */
void sot_candidates_set_potential(sot_candidate_lists *list, const double *potential);

/* Workers may call these at once, for different rows. */
sot_candidates sot_candidates_below(sot_candidate_lists *list, int worker, size_t row,
                                    double limit);
double sot_candidates_least(sot_candidate_lists *list, int worker, size_t row);

#endif
