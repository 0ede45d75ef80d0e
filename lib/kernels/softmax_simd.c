#include "lib/kernels/simd.h"
#include "lib/kernels/softmax.h"

/* Rows that share each visit to a column's sums. More save visits, but are read side by side. */
enum { MOST_ROWS = 48 };

KERNEL_INLINE const real *scores_of(const sot_softmax_tile *tile, size_t row)
{
    return (const real *)tile->scores + row * tile->stride;
}

KERNEL_INLINE real *shares_of(const sot_softmax_tile *tile, size_t row)
{
    return (real *)tile->shares + row * tile->stride;
}

KERNEL_INLINE vec biased(const real *scores, const real *bias, size_t j)
{
    return vec_load(scores + j) + vec_load(bias + j);
}

/* Lane-wise maxima of columns first .. last - 1, on two chains to hide the latency. */
KERNEL_INLINE vec maxima(const real *scores, const real *bias, size_t first, size_t last)
{
    vec even = vec_set(-INFINITY);
    vec odd = even;
    size_t j = first;
    for (; j + LANES < last; j += 2 * LANES) {
        even = vec_max(even, biased(scores, bias, j));
        odd = vec_max(odd, biased(scores, bias, j + LANES));
    }
    if (j < last)
        even = vec_max(even, biased(scores, bias, j));
    return vec_max(even, odd);
}

/* Tracks only which stretch of columns holds the maximum, then looks through that stretch. */
static void hard(const sot_softmax_tile *tile)
{
    /* Longer stretches take less tracking, and a longer second look. */
    enum { WIDTH = LANES, STRETCH = 8 * LANES };
    const real *bias = tile->bias;
    const size_t columns = tile->columns;
    for (size_t row = 0; row < tile->rows; row++) {
        const real *scores = scores_of(tile, row);
        vec best = maxima(scores, bias, 0, columns < STRETCH ? columns : STRETCH);
        vec stretches = vec_set(0);
        vec stretch = stretches;
        for (size_t first = STRETCH; first < columns; first += STRETCH) {
            const vec local =
                maxima(scores, bias, first, columns < first + STRETCH ? columns : first + STRETCH);
            stretch += 1;
            stretches = vec_if_greater(local, best, stretch, stretches);
            best = vec_max(local, best);
        }
        const vec top = vec_set(vec_largest(best));
        size_t first = 0;
        if (columns > STRETCH)
            first = STRETCH * (size_t)vec_smallest(vec_if_greater(top, best, stretch, stretches));

        const size_t last = columns < first + STRETCH ? columns : first + STRETCH;
        vec indices = vec_set(STRETCH);
        vec index = __builtin_convertvector(vec_lane_numbers(), vec);
        for (size_t j = first; j < last; j += LANES, index += WIDTH)
            indices =
                vec_if_greater(top, biased(scores, bias, j), indices, vec_min(indices, index));
        tile->summaries[row] = (sot_row_summary){.best = top[0],
                                                 .total = top[0] > -INFINITY,
                                                 .index = first + (size_t)vec_smallest(indices)};
    }
}

static void find_best(const sot_softmax_tile *tile)
{
    for (size_t row = 0; row < tile->rows; row++)
        tile->summaries[row] = (sot_row_summary){
            .best = vec_largest(maxima(scores_of(tile, row), tile->bias, 0, tile->columns))};
}

static void entropy(const sot_softmax_tile *tile)
{
    const real *bias = tile->bias;
    const real *weights = tile->weights;
    const size_t columns = tile->columns;
    const real sharpness = (real)fmin(M_LOG2E / tile->temperature, REAL_MAX);
    find_best(tile);
    for (size_t row = 0; row < tile->rows; row++) {
        sot_row_summary *summary = &tile->summaries[row];
        const real *scores = scores_of(tile, row);
        real *shares = shares_of(tile, row);
        const real best = (real)summary->best;
        vec total = vec_set(0);
        vec moment = total;
        for (size_t j = 0; j < columns; j += LANES) {
            /* The bound also replaces the NaN of a row that is -inf throughout. */
            const vec exponent =
                vec_max((biased(scores, bias, j) - best) * sharpness, vec_set(-EXPONENT_BIAS));
            const vec share = vec_load(weights + j) * vec_exp2(exponent);
            vec_store(shares + j, share);
            total += share;
            moment = vec_fma(share, exponent, moment);
        }
        summary->total = vec_sum(total);
        if (summary->total > 0)
            summary->shortfall = -vec_sum(moment) / (summary->total * sharpness);
    }
}

/* Newton's steps on a convex, piecewise linear sum rise to the exact level (Michelot 1986). */
static real chi2_level(const real *gaps, const real *weights, size_t columns, real temperature)
{
    real level = -REAL_MAX;
    for (;;) {
        vec mass = vec_set(0);
        vec moment = mass;
        for (size_t j = 0; j < columns; j += LANES) {
            const vec gap = vec_load(gaps + j);
            const vec active =
                vec_if_greater(gap, vec_set(level), vec_load(weights + j), vec_set(0));
            mass += active;
            moment = vec_fma(active, gap, moment);
        }
        const real next = (vec_sum(moment) - temperature) / vec_sum(mass);
        if (!(next > level && next < 0))
            return level;
        level = next;
    }
}

static void chi2(const sot_softmax_tile *tile)
{
    const real *weights = tile->weights;
    const size_t columns = tile->columns;
    const real temperature = (real)fmax(tile->temperature, 1 / sqrt((double)REAL_MAX));
    find_best(tile);
    for (size_t row = 0; row < tile->rows; row++) {
        sot_row_summary *summary = &tile->summaries[row];
        real *shares = shares_of(tile, row);
        const real best = (real)summary->best;
        for (size_t j = 0; j < columns; j += LANES)
            vec_store(shares + j, vec_max(biased(scores_of(tile, row), tile->bias, j) - best,
                                          vec_set(-REAL_MAX)));
        const real level = chi2_level(shares, weights, columns, temperature);
        vec total = vec_set(0);
        vec moment = total;
        vec squares = total;
        for (size_t j = 0; j < columns; j += LANES) {
            const vec gap = vec_load(shares + j);
            const vec density = vec_max(gap - level, vec_set(0)) / temperature;
            const vec share = vec_load(weights + j) * density;
            vec_store(shares + j, share);
            total += share;
            moment = vec_fma(share, gap, moment);
            squares = vec_fma(share, density, squares);
        }
        summary->total = vec_sum(total);
        if (summary->total > 0) {
            summary->shortfall = -vec_sum(moment) / summary->total;
            summary->squares = vec_sum(squares) / (summary->total * summary->total);
        }
    }
}

static void accumulate(const sot_softmax_tile *tile, const double *factors, void *sums,
                       void *squares)
{
    const size_t stride = tile->stride;
    for (size_t first = 0; first < tile->rows; first += MOST_ROWS) {
        const size_t rows = tile->rows - first < MOST_ROWS ? tile->rows - first : MOST_ROWS;
        const real *shares = shares_of(tile, first);
        real scales[MOST_ROWS];
        for (size_t row = 0; row < rows; row++)
            scales[row] = (real)factors[first + row];
        for (size_t j = 0; j < tile->columns; j += LANES) {
            vec sum = vec_load((real *)sums + j);
            vec square = vec_load((real *)squares + j);
            for (size_t row = 0; row < rows; row++) {
                const vec share = vec_load(shares + row * stride + j) * scales[row];
                sum += share;
                square = vec_fma(share, share, square);
            }
            vec_store((real *)sums + j, sum);
            vec_store((real *)squares + j, square);
        }
    }
}

static void flush(void *sums, size_t count, const int32_t *indices, int64_t *totals)
{
    const real *from = sums;
    const real scale = (real)(1 / SOT_MASS_UNIT);
    if (indices) {
        for (size_t j = 0; j < count; j++)
            totals[indices[j]] += (int64_t)(from[j] * scale + (real)0.5);
    } else {
#pragma omp simd
        for (size_t j = 0; j < count; j++)
            totals[j] += (int64_t)(from[j] * scale + (real)0.5);
    }
    memset(sums, 0, count * sizeof(real));
}

const struct sot_softmax_kernels SOT_KERNEL_NAME(sot_softmax_kernels) = {hard, entropy, chi2,
                                                                         accumulate, flush};
