/* Row and column sums of a plan's density, given both potentials. Unlike a soft minimum it
 * normalises nothing, so that sums over sampled pairs are unbiased. */
#ifndef SOT_KERNELS_DENSITY_H
#define SOT_KERNELS_DENSITY_H

#include "lib/kernels/basis.h"

enum {
    SOT_DENSITY_ROWS = 4, /* more share each visit to a column's sums, and need more registers */
    SOT_DENSITY_LOG_LIMIT = 40 /* densities saturate at 2 to this power; peaks do not */
};

typedef struct sot_density_row {
    double mass;    /* the sum of the densities w */
    double moment;  /* the sum of w times the score */
    double support; /* chi2: how many w are positive */
    double peak;    /* the largest score */
} sot_density_row;

/* The score of a pair is scale * gain + row offset + column offset. */
typedef struct sot_density_task {
    sot_basis_tile gains; /* whole groups of SOT_DENSITY_ROWS rows */
    double scale;
    const void *row_offsets, *column_offsets;
    sot_density_row *rows;           /* written */
    void *column_mass, *column_peak; /* updated */
} sot_density_task;

struct sot_density_kernels {
    void (*entropy)(const sot_density_task *task); /* w = 2^score */
    void (*chi2)(const sot_density_task *task);    /* w = max(score, 0) */
    /* gains[j] = (row + columns[j] - costs[j]) * scale, kept within `limit` of 0; NaN stays NaN.
     * `gains` must have room for whole vectors. */
    void (*gains)(const double *costs, double row, const double *columns, size_t count,
                  double scale, double limit, void *gains);
};
SOT_DECLARE_KERNELS(sot_density_kernels)

#endif
