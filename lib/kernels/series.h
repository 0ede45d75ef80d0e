/* The parts of a series for exp(x . y) that are not matrix products. Arrays hold numbers of the
 * build's precision, in rows of `width` numbers, which is a multiple of SOT_DENSE_LANES. */
#ifndef SOT_KERNELS_SERIES_H
#define SOT_KERNELS_SERIES_H

#include "lib/kernels/dense.h"

/* Monomials come by rising degree: first 1, then the coordinates. Each later one is the product of
 * two earlier ones. */
typedef struct sot_monomial {
    uint16_t factors[2];
} sot_monomial;

struct sot_series_kernels {
    /* Fills rows first .. count - 1, each with a monomial, from the rows before. */
    void (*monomials)(const sot_monomial *recipes, size_t first, size_t count, size_t width,
                      void *rows);
    /* powers = exp(exponents - largest), with one of the latter a column. They are first raised to
     * the largest exponent of their column. */
    void (*soften)(const void *exponents, size_t rows, size_t width, void *largest, void *powers);
    /* Adds to each of `sums` the dot product of that column of a and of b. */
    void (*add_column_dots)(const void *a, const void *b, size_t rows, size_t width, void *sums);
};
SOT_DECLARE_KERNELS(sot_series_kernels)

#endif
