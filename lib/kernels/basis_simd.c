#include "lib/kernels/basis.h"
#include "lib/kernels/simd.h"

/* How many independent sums hide the latency of an addition. */
enum { ROWS = 4, WIDE = 4, PANEL = SOT_BUMP_PANEL };

static void scale_each(const void *values, const void *factors, size_t count, void *products)
{
    for (size_t j = 0; j < count; j += LANES)
        vec_store((real *)products + j,
                  vec_load((const real *)values + j) * vec_load((const real *)factors + j));
}

static void waves(const void *scales, const void *phases, sot_basis_tile tile)
{
    static const real cosine[] = {(real)-21.06542941, (real)58.78694076,  (real)-85.27084363,
                                  (real)64.92858784,  (real)-19.73897818, (real)0.9999992};
    for (size_t column = 0; column < tile.columns; column += LANES) {
        const vec scale = vec_load((const real *)scales + column);
        const vec phase = vec_load((const real *)phases + column);
        real *at = (real *)tile.values + column;
        for (size_t row = 0; row < tile.rows; row++, at += tile.stride) {
            const vec turns = vec_fma(vec_load(at), scale, phase);
            const vec rest = turns - vec_round(turns);
            vec_store(at, vec_polynomial(rest * rest, cosine, sizeof cosine / sizeof(real)));
        }
    }
}

KERNEL_INLINE void dot_rows(const real *first, size_t rows, sot_basis_tile tile, const real *vector,
                            double *sums)
{
    vec partial[ROWS] = {0};
    for (size_t column = 0; column < tile.columns; column += LANES) {
        UNROLLED
        for (size_t row = 0; row < rows; row++)
            partial[row] = vec_fma(vec_load(first + row * tile.stride + column),
                                   vec_load(vector + column), partial[row]);
    }
    UNROLLED
    for (size_t row = 0; row < rows; row++)
        sums[row] += vec_sum(partial[row]);
}

static void dots(sot_basis_tile tile, const void *vector, double *sums)
{
    const real *values = tile.values;
    size_t row = 0;
    for (; row + ROWS <= tile.rows; row += ROWS)
        dot_rows(values + row * tile.stride, ROWS, tile, vector, sums + row);
    for (; row < tile.rows; row++)
        dot_rows(values + row * tile.stride, 1, tile, vector, sums + row);
}

static void combine(sot_basis_tile tile, const void *weights, void *sums)
{
    for (size_t column = 0; column < tile.columns; column += LANES) {
        vec sum = vec_load((real *)sums + column);
        const real *at = (const real *)tile.values + column;
        for (size_t row = 0; row < tile.rows; row++, at += tile.stride)
            sum = vec_fma(vec_load(at), vec_set(((const real *)weights)[row]), sum);
        vec_store((real *)sums + column, sum);
    }
}

static double bumps(const void *point, const void *packed, size_t dim, const void *weights,
                    size_t count)
{
    vec sums[WIDE] = {0};
    for (size_t column = 0; column < count; column += WIDE * LANES) {
        const real *centres = (const real *)packed + sot_panel_index(PANEL, dim, column, 0);
        vec exponents[WIDE] = {0};
        for (size_t axis = 0; axis < dim; axis++) {
            UNROLLED
            for (size_t part = 0; part < WIDE; part++) {
                const vec gap =
                    vec_load(centres + axis * PANEL + part * LANES) - ((const real *)point)[axis];
                exponents[part] = vec_fma(-gap, gap, exponents[part]);
            }
        }
        UNROLLED
        for (size_t part = 0; part < WIDE; part++)
            sums[part] = vec_fma(vec_load((const real *)weights + column + part * LANES),
                                 vec_exp2(exponents[part]), sums[part]);
    }
    double total = 0;
    for (size_t part = 0; part < WIDE; part++)
        total += vec_sum(sums[part]);
    return total;
}

const struct sot_basis_kernels SOT_KERNEL_NAME(sot_basis_kernels) = {scale_each, waves, dots,
                                                                     combine, bumps};
