/* Operations on one row of a discrete problem or its transpose, in double precision.
 * Arrays need no alignment or padding. A "net cost" is costs[j] - potential[j]. */
#ifndef SOT_KERNELS_ROW_H
#define SOT_KERNELS_ROW_H

#include "lib/kernels/isa.h"

/* The widest vector of doubles, which may be stored whole past the last entry. */
enum { SOT_ROW_PADDING = 8 };

typedef struct sot_kept_entries {
    uint32_t *indices;
    double *costs, *potential;
} sot_kept_entries;

typedef struct sot_row_kernels {
    double (*sum)(const double *values, size_t count);
    double (*dot)(const double *a, const double *b, size_t count);
    void (*add_scaled)(double *to, double scale, const double *from, size_t count);
    /* Adds m = scale * terms to sums[j], and m * (1 - share * terms) to sums[count + j]. */
    void (*add_shares)(double *sums, const double *terms, size_t count, double scale, double share);
    /* Rounds values in [0, 1] to floats, and to 0 where those would be denormal. */
    void (*narrow)(const double *values, size_t count, float *narrowed);
    /* The first index of the largest value. */
    size_t (*argmax)(const double *values, size_t count);
    /* The sums of weights and of weights * depths, over the depths (net cost - origin) that are at
     * most `height`. Costs must be finite. */
    void (*sums_below)(const double *costs, const double *potential, const double *weights,
                       size_t count, double origin, double height, double sums[2]);

    double (*least_net_cost)(const double *costs, const double *potential, size_t count);
    /* Lists, in order, the indices whose net cost is below `limit`; returns how many. */
    size_t (*indices_below)(const double *costs, const double *potential, size_t count,
                            double limit, uint32_t *indices);

    /* Copies, in order, the listed entries whose net cost is below `limit`, with their potentials;
     * returns how many. `to` may hold the list itself, and needs SOT_ROW_PADDING spare. */
    size_t (*keep_below)(const uint32_t *indices, const double *costs, size_t count,
                         const double *potential, double limit, const sot_kept_entries *to);

    /* Sets mass = slope * max(height - (net cost - origin), 0), and clears the slope where that is
     * 0. Returns the sum of mass^2 / slope. */
    double (*ramp)(const double *costs, const double *potential, size_t count, double origin,
                   double height, double *slope, double *mass);

    /* Each of these writes `terms`, which may be one of its inputs. */

    /* exp((least - net cost) / temperature), where no net cost is below `least`; returns the sum */
    double (*gibbs)(const double *costs, const double *potential, size_t count, double least,
                    double temperature, double *terms);
    /* narrowed * factors; returns the sum */
    double (*rescale)(const float *narrowed, const double *factors, size_t count, double *terms);
    /* (values / largest)^exponent */
    void (*powers)(const double *values, size_t count, double largest, double exponent,
                   double *terms);
    /* s - w + w log(w / s) for positive weights w and sums s, to six digits however close they are
     */
    void (*violations)(const double *weights, const double *sums, size_t count, double *terms);
} sot_row_kernels;
SOT_DECLARE_KERNELS(sot_row_kernels)

#endif
