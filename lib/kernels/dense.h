/* Small dense products, and the activation of a network's layer.
 * Every `void` array holds numbers of the build's precision. */
#ifndef SOT_KERNELS_DENSE_H
#define SOT_KERNELS_DENSE_H

#include "lib/kernels/isa.h"

enum { SOT_DENSE_LANES = 16 }; /* a whole number of vectors on every instruction set */

/* Entry (i, k) is at values[i * row_step + k * column_step], so that it may be a transpose. */
typedef struct sot_dense_factor {
    const void *values;
    size_t row_step, column_step;
} sot_dense_factor;

/* product = left x right, or += if it `adds`. Each column is summed in the same order. */
typedef struct sot_dense_product {
    size_t rows, inner;
    size_t columns; /* a multiple of SOT_DENSE_LANES */
    sot_dense_factor left;
    const void *right;
    size_t right_stride;
    void *product;
    size_t product_stride;
    bool adds;
} sot_dense_product;

/* Two arrays of one shape, whose columns are a multiple of SOT_DENSE_LANES. */
typedef struct sot_dense_units {
    size_t rows, columns, stride;
    void *values, *slopes;
} sot_dense_units;

struct sot_dense_kernels {
    void (*multiply)(const sot_dense_product *job);
    /* Each value t becomes (t + sqrt(t^2 + 1/4)) / 2 - 1/4, which is convex and rises, and the
     * slope its derivative. */
    void (*activate)(sot_dense_units units);
    /* Turns derivatives by the activated values into those by the values before. */
    void (*pull_back)(sot_dense_units units);
    /* Reads and writes whole blocks of SOT_DENSE_LANES by SOT_DENSE_LANES. */
    void (*transpose)(const void *from, size_t rows, size_t columns, size_t from_stride, void *to,
                      size_t to_stride);
    /* The count is a multiple of SOT_DENSE_LANES. */
    void (*exponentials)(const void *exponents, size_t count, void *powers);
};
SOT_DECLARE_KERNELS(sot_dense_kernels)

/* The usual case: the rows of `right` and of the product have `width` numbers and no gaps. */
static inline void sot_dense_multiply(const struct sot_dense_kernels *kernels, size_t rows,
                                      size_t inner, sot_dense_factor left, const void *right,
                                      size_t width, void *product, bool adds)
{
    kernels->multiply(
        &(sot_dense_product){rows, inner, width, left, right, width, product, width, adds});
}

#endif
