/* Weighted points in memory. */
#ifndef SOT_SAMPLERS_EMPIRICAL_H
#define SOT_SAMPLERS_EMPIRICAL_H

#include "streamot.h"

/* Rows first .. first + count - 1 of `total`. */
typedef struct sot_part {
    uint64_t first, count, total;
} sot_part;

/* Takes over the part's finite points, which come from malloc, even on failure.
 * `weights` are those of all rows, or NULL. */
sot_status sot_measure_adopt_points(size_t dim, sot_part part, double *points,
                                    const double *weights, sot_measure **measure);

/* The share of some rows in the fingerprint of their file. Either array may be NULL. */
uint64_t sot_fingerprint_rows(size_t dim, uint64_t first, size_t count, const double *points,
                              const double *weights);

#endif
