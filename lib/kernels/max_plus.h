/* Winners of samples that are derived from Gaussian draws, in single precision only.
 *
 * If a and b are independent draws of one centred Gaussian, so is each of (+-a +-b) / sqrt(2), and
 * its scores are the same sums of theirs. Finding the best column of every such sum is a max-plus
 * matrix product: an addition and a maximum a pair, whatever the dimension. */
#ifndef SOT_KERNELS_MAX_PLUS_H
#define SOT_KERNELS_MAX_PLUS_H

#include "lib/kernels/isa.h"

enum {
    /* The first half of a recombination's draws are leads. Each is paired, under all four signs,
     * with a clique of the second half. A larger clique makes more samples for little more work,
     * but they are more alike. */
    SOT_RECOMBINED_DRAWS = 64,
    SOT_CLIQUE = 16,
    SOT_SIGNED_LEADS = SOT_RECOMBINED_DRAWS,
    SOT_LEAD_SAMPLES = 2 * SOT_CLIQUE,
    SOT_VIEW_SAMPLES = SOT_SIGNED_LEADS * SOT_LEAD_SAMPLES,
    /* Columns that compete at once. Each sum carries its column in its last 8 bits. */
    SOT_BLOCK_COLUMNS = 240,
    /* Signed lead i adds Gumbel draw number i + this * j to column j. A longer stride takes more
     * draws, of which each sways fewer columns. */
    SOT_GUMBEL_STRIDE = 2
};

/* Gumbel draws lie between these. */
#define SOT_LEAST_GUMBEL (-3.0F)
#define SOT_MOST_GUMBEL 23.0F

/* Columns against the draws of a recombination, and against their mean. */
typedef struct sot_recombination_tile {
    size_t dim, columns;
    const float *points; /* one after another */
    const float *panels; /* the draws, laid out as the score kernels' columns are */
    const float *mean;
    float *scores, *mean_scores;
} sot_recombination_tile;

/* Some columns, under one view. Sample i * SOT_LEAD_SAMPLES + k has signed lead i. */
typedef struct sot_max_plus_block {
    size_t first, columns;
    const float *scores; /* SOT_RECOMBINED_DRAWS a column */
    float radius;        /* the largest norm of a column's scores, which no view changes */
    const float *bias;
    const float *gumbels; /* NULL at temperature 0 */
    float temperature;
    int32_t *scratch; /* 2 * SOT_RECOMBINED_DRAWS a column, aligned */
    /* For each sample, the most of score + bias + temperature * Gumbel so far, and its column: the
     * first of several. */
    float *best;
    int32_t *winners;
} sot_max_plus_block;

struct sot_max_plus_kernels {
    void (*score)(const sot_recombination_tile *tile);
    float (*radius)(const float *scores, size_t columns);
    /* Mixes the draws by an orthogonal matrix, which leaves them independent and Gaussian. */
    void (*turn)(float *scores, size_t columns, size_t view);
    /* Returns the unit to which the sums were rounded. */
    float (*compete)(const sot_max_plus_block *block);
    /* Takes in what another thread has found for the same samples. */
    void (*merge)(float *best, int32_t *winners, const float *other_best,
                  const int32_t *other_winners, size_t samples);
    /* Turns random bits into standard Gumbel draws in place, 16 at a time. */
    void (*gumbels)(void *numbers, size_t count);
};
SOT_DECLARE_KERNELS(sot_max_plus_kernels)

#endif
