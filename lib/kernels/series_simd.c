#include "lib/kernels/series.h"
#include "lib/kernels/simd.h"

static void monomials(const sot_monomial *recipes, size_t first, size_t count, size_t width,
                      void *rows)
{
    real *table = rows;
    for (size_t row = first; row < count; row++) {
        const real *a = table + recipes[row].factors[0] * width;
        const real *b = table + recipes[row].factors[1] * width;
        for (size_t at = 0; at < width; at += LANES)
            vec_store(table + row * width + at, vec_load(a + at) * vec_load(b + at));
    }
}

static void soften(const void *exponents, size_t rows, size_t width, void *largest, void *powers)
{
    for (size_t column = 0; column < width; column += LANES) {
        vec most = vec_load((real *)largest + column);
        for (size_t at = column; at < rows * width; at += width)
            most = vec_max(vec_load((const real *)exponents + at), most);
        vec_store((real *)largest + column, most);
        for (size_t at = column; at < rows * width; at += width)
            vec_store((real *)powers + at,
                      vec_exp2((vec_load((const real *)exponents + at) - most) * (real)M_LOG2E));
    }
}

static void add_column_dots(const void *a, const void *b, size_t rows, size_t width, void *sums)
{
    for (size_t column = 0; column < width; column += LANES) {
        vec sum = vec_load((real *)sums + column);
        for (size_t at = column; at < rows * width; at += width)
            sum = vec_fma(vec_load((const real *)a + at), vec_load((const real *)b + at), sum);
        vec_store((real *)sums + column, sum);
    }
}

const struct sot_series_kernels SOT_KERNEL_NAME(sot_series_kernels) = {monomials, soften,
                                                                       add_column_dots};
