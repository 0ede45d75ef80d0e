#include "lib/kernels/argmax.h"
#include "lib/kernels/simd.h"

/* More chains hide more latency, but need registers, and rows to fill them. */
enum { CHAINS = 2, BLOCK_ROWS = CHAINS * LANES };
/* Columns that are skipped together: more leave fewer peaks to test, but each needs a bit of a
 * 64-bit mask. */
enum { STRETCH = 4 * LANES };

KERNEL_INLINE void short_block(const sot_score_tile *tile, size_t dim, size_t first, size_t rows,
                               const real *bias, sot_row_summary *summaries)
{
    real coordinates[SOT_SHORT_DIM][BLOCK_ROWS];
    for (size_t row = 0; row < BLOCK_ROWS; row++) {
        const real *point = (const real *)tile->row_points + (first + (row < rows ? row : 0)) * dim;
        UNROLLED
        for (size_t k = 0; k < dim; k++)
            coordinates[k][row] = point[k];
    }
    vec best[CHAINS] = {vec_set(-INFINITY), vec_set(-INFINITY)};
    ivec indices[CHAINS] = {{0}, {0}};
    ivec index = {0};
    for (size_t j = 0; j < tile->columns; j++, index += 1) {
        const real *column =
            (const real *)tile->panels + j / PANEL_WIDTH * PANEL_WIDTH * dim + j % PANEL_WIDTH;
        UNROLLED
        for (size_t chain = 0; chain < CHAINS; chain++) {
            vec score = vec_set(bias[j]);
            UNROLLED
            for (size_t k = 0; k < dim; k++)
                score = vec_fma(vec_load(coordinates[k] + chain * LANES),
                                vec_set(column[k * PANEL_WIDTH]), score);
            indices[chain] =
                (ivec)vec_if_greater(score, best[chain], (vec)index, (vec)indices[chain]);
            best[chain] = vec_max(score, best[chain]);
        }
    }
    real tops[BLOCK_ROWS];
    lane_int winners[BLOCK_ROWS];
    memcpy(tops, best, sizeof tops);
    memcpy(winners, indices, sizeof winners);
    for (size_t row = 0; row < rows; row++)
        summaries[first + row] = (sot_row_summary){
            .best = tops[row], .total = tops[row] > -INFINITY, .index = (size_t)winners[row]};
}

static void short_points(const sot_score_tile *tile, const void *bias, sot_row_summary *summaries)
{
    for (size_t first = 0; first < tile->rows; first += BLOCK_ROWS) {
        const size_t rows = tile->rows - first < BLOCK_ROWS ? tile->rows - first : BLOCK_ROWS;
        if (tile->dim == 1)
            short_block(tile, 1, first, rows, bias, summaries);
        else if (tile->dim == 2)
            short_block(tile, 2, first, rows, bias, summaries);
        else if (tile->dim == 3)
            short_block(tile, 3, first, rows, bias, summaries);
        else
            short_block(tile, SOT_SHORT_DIM, first, rows, bias, summaries);
    }
}

static real dot(const real *x, const real *y, size_t dim)
{
    vec even = vec_set(0);
    vec odd = even;
    size_t k = 0;
    for (; k + 2 * LANES <= dim; k += 2 * LANES) {
        even = vec_fma(vec_load(x + k), vec_load(y + k), even);
        odd = vec_fma(vec_load(x + k + LANES), vec_load(y + k + LANES), odd);
    }
    if (k + LANES <= dim) {
        even = vec_fma(vec_load(x + k), vec_load(y + k), even);
        k += LANES;
    }
    real sum = vec_sum(even + odd);
    for (; k < dim; k++)
        sum += x[k] * y[k];
    return sum;
}

typedef struct screened_row {
    vec error;
    const real *scores, *bias, *norms;
    size_t columns;
} screened_row;

KERNEL_INLINE vec ceilings(const screened_row *row, size_t j)
{
    return vec_fma(vec_load(row->norms + j), row->error,
                   vec_load(row->scores + j) + vec_load(row->bias + j));
}

/* Stores the lane-wise highest ceiling of each stretch of columns, and returns that of all. */
KERNEL_INLINE real screen_row(const screened_row *row, real *peaks)
{
    vec highest = vec_set(-INFINITY);
    size_t j = 0;
    for (; j + STRETCH <= row->columns; j += STRETCH, peaks += LANES) {
        const vec peak =
            vec_max(vec_max(ceilings(row, j), ceilings(row, j + LANES)),
                    vec_max(ceilings(row, j + 2 * LANES), ceilings(row, j + 3 * LANES)));
        vec_store(peaks, peak);
        highest = vec_max(highest, peak);
    }
    vec last = vec_set(-INFINITY);
    for (; j < row->columns; j += LANES)
        last = vec_max(last, ceilings(row, j));
    vec_store(peaks, last);
    return vec_largest(vec_max(highest, last));
}

/* Below `score` by more than any rounding in a ceiling. */
KERNEL_INLINE vec just_below(real score)
{
    return vec_set(score - (real)fabs(score) * (real)0x1p-20 - (real)1e-30);
}

/* A bit for each column of a stretch whose ceiling is above `low` but not above `high`. */
KERNEL_INLINE uint64_t in_band(const screened_row *row, size_t first, vec low, vec high)
{
    uint64_t chosen = 0;
    for (size_t j = 0; j < STRETCH && first + j < row->columns; j += LANES) {
        const vec ceiling = ceilings(row, first + j);
        chosen |= (uint64_t)(vec_bits_greater(ceiling, low) & ~vec_bits_greater(ceiling, high))
                  << j;
    }
    return chosen;
}

/* Rescores the columns in a band of ceilings, and keeps the best. Candidates are gathered as bits,
 * since a branch for each stretch would be mispredicted. */
KERNEL_INLINE void rescore_band(const screened_row *row, const real *peaks, const real *point,
                                const sot_rescoring *exact, vec low, vec high,
                                sot_row_summary *summary, sot_contenders *found)
{
    const size_t stretches = (row->columns + STRETCH - 1) / STRETCH;
    for (size_t base = 0; base < stretches; base += 64) {
        uint64_t reached = 0;
        for (size_t i = stretches < base + 64 ? stretches : base + 64; i-- > base;)
            reached = reached << 1 | (vec_bits_greater(vec_load(peaks + i * LANES), low) != 0);
        for (; reached; reached &= reached - 1) {
            const size_t first = (base + (size_t)__builtin_ctzll(reached)) * STRETCH;
            for (uint64_t chosen = in_band(row, first, low, high); chosen; chosen &= chosen - 1) {
                const size_t j = first + (size_t)__builtin_ctzll(chosen);
                const real *column = (const real *)exact->column_points + j * exact->dim;
                const real score = dot(point, column, exact->dim) + row->bias[j];
                if (score > summary->best || (score == summary->best && j < summary->index))
                    *summary = (sot_row_summary){.best = score, .total = 1, .index = j};
                if (found) {
                    found->columns[found->count] = (int32_t)j;
                    ((real *)found->scores)[found->count++] = score;
                }
            }
        }
    }
}

KERNEL_INLINE screened_row row_of(const sot_softmax_tile *tile, const sot_rescoring *exact,
                                  size_t i)
{
    return (screened_row){vec_set((real)exact->row_errors[i]),
                          (const real *)tile->scores + i * tile->stride, tile->bias,
                          exact->column_norms, tile->columns};
}

/* Sets the summary from the highest ceiling, a bar that few others reach. Returns that ceiling. */
KERNEL_INLINE vec set_bar(const screened_row *row, real *peaks, const real *point,
                          const sot_rescoring *exact, sot_row_summary *summary)
{
    *summary = (sot_row_summary){.best = -INFINITY};
    const vec top = just_below(screen_row(row, peaks));
    rescore_band(row, peaks, point, exact, top, vec_set(INFINITY), summary, NULL);
    return top;
}

static void rescored(const sot_softmax_tile *tile, const sot_rescoring *exact)
{
    for (size_t i = 0; i < tile->rows; i++) {
        const screened_row row = row_of(tile, exact, i);
        const real *point = (const real *)exact->row_points + i * exact->dim;
        sot_row_summary *summary = &tile->summaries[i];
        const vec top = set_bar(&row, tile->shares, point, exact, summary);
        rescore_band(&row, tile->shares, point, exact, just_below((real)summary->best), top,
                     summary, NULL);
    }
}

static void contenders(const sot_softmax_tile *tile, const sot_rescoring *exact, size_t i,
                       double reach, sot_contenders *found)
{
    const screened_row row = row_of(tile, exact, i);
    const real *point = (const real *)exact->row_points + i * exact->dim;
    sot_row_summary summary;
    set_bar(&row, tile->shares, point, exact, &summary);
    found->count = 0;
    rescore_band(&row, tile->shares, point, exact, just_below((real)(summary.best - reach)),
                 vec_set(INFINITY), &summary, found);

    const real bar = (real)(summary.best - reach);
    real *scores = found->scores;
    size_t kept = 0;
    for (size_t j = 0; j < found->count; j++) {
        const real score = scores[j];
        found->columns[kept] = found->columns[j];
        scores[kept] = score;
        kept += score >= bar;
    }
    found->count = kept;
}

const struct sot_argmax_kernels SOT_KERNEL_NAME(sot_argmax_kernels) = {short_points, rescored,
                                                                       contenders};
