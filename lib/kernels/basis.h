/* Expansions over a basis of functions: waves and Gaussian bumps.
 * Every `void` array holds numbers of the build's precision. */
#ifndef SOT_KERNELS_BASIS_H
#define SOT_KERNELS_BASIS_H

#include "lib/kernels/isa.h"
#include "lib/kernels/real.h"

enum {
    SOT_BASIS_LANES = 16, /* a whole number of vectors on every instruction set */
    SOT_BUMP_PANEL = 64   /* the width of the panels in which the centres of bumps are packed */
};

/* Rows of `columns` numbers, a multiple of SOT_BASIS_LANES, that start `stride` numbers apart. */
typedef struct sot_basis_tile {
    void *values;
    size_t rows, columns, stride;
} sot_basis_tile;

struct sot_basis_kernels {
    /* products[j] = values[j] * factors[j], for a multiple of SOT_BASIS_LANES. */
    void (*scale)(const void *values, const void *factors, size_t count, void *products);
    /* Replaces each t by cos(2 pi (t * scale + phase)), to 3e-6, for angles below 2^22 turns.
     * There is a scale and a phase for each column. */
    void (*waves)(const void *scales, const void *phases, sot_basis_tile tile);
    /* Adds to sums[i] the inner product of row i and `vector`. */
    void (*dots)(sot_basis_tile tile, const void *vector, double *sums);
    /* Adds weights[i] times row i to `sums`, for every i. */
    void (*combine)(sot_basis_tile tile, const void *weights, void *sums);
    /* The sum of weights[j] 2^-|point - centre j|^2 over whole panels of packed centres. */
    double (*bumps)(const void *point, const void *packed, size_t dim, const void *weights,
                    size_t count);
};
SOT_DECLARE_KERNELS(sot_basis_kernels)

#endif
