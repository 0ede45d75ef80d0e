#include "lib/kernels/dense.h"
#include "lib/kernels/simd.h"

/* The block of a product that is summed in registers. A larger one would not fit them. */
enum { ROWS = 6, VECTORS = VECTOR_BYTES == 64 ? 4 : 2 };

KERNEL_INLINE void multiply_block(const sot_dense_product *job, size_t row, size_t rows,
                                  size_t column, size_t vectors)
{
    const size_t row_step = job->left.row_step;
    const real *left = (const real *)job->left.values + row * row_step;
    const real *right = (const real *)job->right + column;
    real *product = (real *)job->product + row * job->product_stride + column;
    vec sums[ROWS][VECTORS];
    UNROLLED
    for (size_t i = 0; i < rows; i++) {
        UNROLLED
        for (size_t v = 0; v < vectors; v++)
            sums[i][v] =
                job->adds ? vec_load(product + i * job->product_stride + v * LANES) : vec_set(0);
    }
    for (size_t k = job->inner; k > 0;
         k--, left += job->left.column_step, right += job->right_stride) {
        UNROLLED
        for (size_t i = 0; i < rows; i++) {
            UNROLLED
            for (size_t v = 0; v < vectors; v++)
                sums[i][v] =
                    vec_fma(vec_set(left[i * row_step]), vec_load(right + v * LANES), sums[i][v]);
        }
    }
    const size_t stride = job->product_stride;
    UNROLLED
    for (size_t i = 0; i < rows; i++) {
        UNROLLED
        for (size_t v = 0; v < vectors; v++)
            vec_store(product + i * stride + v * LANES, sums[i][v]);
    }
}

KERNEL_INLINE void multiply_panel(const sot_dense_product *job, size_t column, size_t vectors)
{
    size_t row = 0;
    for (; row + ROWS <= job->rows; row += ROWS)
        multiply_block(job, row, ROWS, column, vectors);
    for (; row + 2 <= job->rows; row += 2)
        multiply_block(job, row, 2, column, vectors);
    if (row < job->rows)
        multiply_block(job, row, 1, column, vectors);
}

static void multiply(const sot_dense_product *job)
{
    for (size_t column = 0; column < job->columns;) {
        const size_t left = (job->columns - column) / LANES;
        /* A last panel of one vector would load as much as it multiplies. */
        const size_t vectors = VECTORS == 4 && left == 5 ? 3 : left < VECTORS ? left : VECTORS;
        if (VECTORS == 2 || vectors == 2)
            multiply_panel(job, column, 2);
        else if (vectors == 1)
            multiply_panel(job, column, 1);
        else if (vectors == VECTORS)
            multiply_panel(job, column, VECTORS);
        else
            multiply_panel(job, column, VECTORS - 1);
        column += vectors * LANES;
    }
}

/* By Newton's method from a guess on the bits. The processors' own estimates differ by maker, and
 * their exact roots take several times as long. */
KERNEL_INLINE vec inverse_root(vec square)
{
#ifdef SOT_KERNEL_DOUBLE
    return 1 / vec_sqrt(square);
#else
    vec guess = (vec)(0x5f375a86 - ((ivec)square >> 1));
    const vec half = square * -0.5F;
    UNROLLED
    for (int step = 0; step < 3; step++)
        guess *= vec_fma(half * guess, guess, vec_set(1.5F));
    return guess;
#endif
}

static void activate(sot_dense_units units)
{
    const vec quarter = vec_set((real)0.25);
    for (size_t row = 0; row < units.rows; row++)
        for (size_t at = row * units.stride; at < row * units.stride + units.columns; at += LANES) {
            const vec sum = vec_load((real *)units.values + at);
            const vec square = vec_fma(sum, sum, quarter);
            const vec inverse = inverse_root(square);
            const vec value = vec_fma(square, inverse, sum) * (real)0.5;
            vec_store((real *)units.values + at, value - quarter);
            vec_store((real *)units.slopes + at, value * inverse);
        }
}

static void pull_back(sot_dense_units units)
{
    for (size_t row = 0; row < units.rows; row++)
        for (size_t at = row * units.stride; at < row * units.stride + units.columns; at += LANES) {
            const vec pulled =
                vec_load((real *)units.values + at) * vec_load((real *)units.slopes + at);
            vec_store((real *)units.values + at, pulled);
        }
}

/* The lanes of two vectors in turn, from lane `first` of each. */
#define TURNS_2(first) (first), (first) + LANES
#define TURNS_4(first) TURNS_2(first), TURNS_2((first) + 1)
#define TURNS_8(first) TURNS_4(first), TURNS_4((first) + 2)
#define TURNS_16(first) TURNS_8(first), TURNS_8((first) + 4)
#if LANES == 2
#define TURNS TURNS_2
#elif LANES == 4
#define TURNS TURNS_4
#elif LANES == 8
#define TURNS TURNS_8
#else
#define TURNS TURNS_16
#endif

/* Each perfect shuffle moves one bit of the row's number into the lane's. */
KERNEL_INLINE void transpose_block(const real *from, size_t from_stride, real *to, size_t to_stride)
{
    vec rows[LANES];
    UNROLLED
    for (size_t i = 0; i < LANES; i++)
        rows[i] = vec_load(from + i * from_stride);
    UNROLLED
    for (int moved = 1; moved < LANES; moved *= 2) {
        vec mixed[LANES];
        UNROLLED
        for (size_t i = 0; i < LANES / 2; i++) {
            mixed[2 * i] = __builtin_shufflevector(rows[i], rows[i + LANES / 2], TURNS(0));
            mixed[2 * i + 1] =
                __builtin_shufflevector(rows[i], rows[i + LANES / 2], TURNS(LANES / 2));
        }
        UNROLLED
        for (size_t i = 0; i < LANES; i++)
            rows[i] = mixed[i];
    }
    UNROLLED
    for (size_t i = 0; i < LANES; i++)
        vec_store(to + i * to_stride, rows[i]);
}

static void transpose(const void *from, size_t rows, size_t columns, size_t from_stride, void *to,
                      size_t to_stride)
{
    for (size_t row = 0; row < rows; row += LANES)
        for (size_t column = 0; column < columns; column += LANES)
            transpose_block((const real *)from + row * from_stride + column, from_stride,
                            (real *)to + column * to_stride + row, to_stride);
}

static void exponentials(const void *exponents, size_t count, void *powers)
{
    for (size_t at = 0; at < count; at += LANES) {
        const vec exponent = vec_load((const real *)exponents + at) * (real)M_LOG2E;
        vec_store((real *)powers + at, vec_exp2(vec_min(vec_set(EXPONENT_BIAS - 1), exponent)));
    }
}

const struct sot_dense_kernels SOT_KERNEL_NAME(sot_dense_kernels) = {multiply, activate, pull_back,
                                                                     transpose, exponentials};
