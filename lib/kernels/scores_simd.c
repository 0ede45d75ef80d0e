#include "lib/kernels/scores.h"
#include "lib/kernels/simd.h"

enum {
    CACHE_LINE = 64,
    LONG_DIM = 16,           /* from here on, a panel is large enough to be worth fetching ahead */
    PREFETCHED_NUMBERS = 256 /* further ahead hides more latency, and holds more of the cache */
};

static double pack_row(const double *point, size_t dim, double factor, const double *centre,
                       double scale, const double *pivot, void *packed)
{
    enum { WIDE_LANES = VECTOR_BYTES / sizeof(double) };
    typedef double wide __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(double))));
    typedef real narrow __attribute__((vector_size(WIDE_LANES * sizeof(real)), aligned(4)));
    real *out = packed;
    double distance = 0;
    size_t k = 0;
    if (dim >= WIDE_LANES) {
        wide squares = {0};
        for (; k + WIDE_LANES <= dim; k += WIDE_LANES) {
            __builtin_prefetch(point + k + PREFETCHED_NUMBERS);
            const wide x = *(const wide *)(point + k) * factor;
            const wide apart = x - *(const wide *)(pivot + k);
            squares += apart * apart;
            *(narrow *)(out + k) =
                __builtin_convertvector((x - *(const wide *)(centre + k)) * scale, narrow);
        }
        for (int lane = 0; lane < WIDE_LANES; lane++)
            distance += squares[lane];
    }
    for (; k < dim; k++) {
        const double x = point[k] * factor;
        distance += (x - pivot[k]) * (x - pivot[k]);
        out[k] = (real)((x - centre[k]) * scale);
    }
    return distance;
}

KERNEL_INLINE vec add_coordinate(sot_score_form form, vec sum, vec x, vec y)
{
    if (form == SOT_SCORE_DOT)
        return vec_fma(x, y, sum);
    return form == SOT_SCORE_L1 ? sum - vec_abs(x - y) : vec_fma(x - y, x - y, sum);
}

/* One group of rows against `vectors` vectors of one panel. Meanwhile it fetches a cache line
 * a coordinate from `upcoming`, which hides the memory latency of the next panel. */
KERNEL_INLINE void score_block(sot_score_form form, size_t vectors, size_t dim, const real *rows,
                               const real *panel, const char *upcoming, real *scores, size_t stride)
{
    vec sums[SOT_ROW_GROUP][PANEL_VECTORS];
    UNROLLED
    for (size_t i = 0; i < SOT_ROW_GROUP * vectors; i++)
        sums[i / vectors][i % vectors] = vec_set(0);
#pragma GCC unroll 2
    for (size_t k = 0; k < dim; k++) {
        __builtin_prefetch(upcoming + k * CACHE_LINE, 0, 2);
        vec columns[PANEL_VECTORS];
        UNROLLED
        for (size_t v = 0; v < vectors; v++)
            columns[v] = vec_load(panel + k * PANEL_WIDTH + v * LANES);
        UNROLLED
        for (size_t i = 0; i < SOT_ROW_GROUP; i++) {
            const vec x = vec_set(rows[i * dim + k]);
            UNROLLED
            for (size_t v = 0; v < vectors; v++)
                sums[i][v] = add_coordinate(form, sums[i][v], x, columns[v]);
        }
    }
    UNROLLED
    for (size_t i = 0; i < SOT_ROW_GROUP; i++) {
        UNROLLED
        for (size_t v = 0; v < vectors; v++)
            vec_store(scores + i * stride + v * LANES, sums[i][v]);
    }
}

KERNEL_INLINE void score_panels(sot_score_form form, const sot_score_tile *tile)
{
    const size_t dim = tile->dim;
    const size_t stride = tile->stride;
    const size_t panel_bytes = dim * PANEL_WIDTH * sizeof(real);
    for (size_t first = 0; first < tile->columns; first += PANEL_WIDTH) {
        const real *panel = (const real *)tile->panels + first * dim;
        const size_t left = tile->columns - first;
        const char *next = (const char *)tile->panels;
        if (left > PANEL_WIDTH)
            next = (const char *)panel + panel_bytes;
        for (size_t row = 0; row < tile->rows; row += SOT_ROW_GROUP) {
            const real *rows = (const real *)tile->row_points + row * dim;
            real *scores = (real *)tile->scores + row * stride + first;
            const size_t fetched = row / SOT_ROW_GROUP * dim * CACHE_LINE;
            const char *upcoming =
                dim >= LONG_DIM && fetched < panel_bytes ? next + fetched : (const char *)panel;
            if (left > PANEL_WIDTH - LANES)
                score_block(form, PANEL_VECTORS, dim, rows, panel, upcoming, scores, stride);
            else
                for (size_t j = 0; j < left; j += LANES)
                    score_block(form, 1, dim, rows, panel + j, upcoming, scores + j, stride);
        }
    }
}

KERNEL_INLINE vec raised(vec square, real half_power)
{
    const vec exponent = vec_log2(square) * half_power;
    const vec largest = vec_set(EXPONENT_BIAS - 1);
    const vec finite =
        vec_if_greater(square, vec_set(0), vec_exp2(vec_min(exponent, largest)), vec_set(0));
    return vec_if_greater(exponent, largest, vec_set(INFINITY), finite);
}

static void squares_to_scores(const sot_score_tile *tile)
{
    const real half_power = (real)(tile->power / 2);
    for (size_t row = 0; row < tile->rows; row++) {
        real *scores = (real *)tile->scores + row * tile->stride;
        for (size_t j = 0; j < tile->columns; j += LANES) {
            const vec square = vec_load(scores + j);
            vec_store(scores + j, tile->form == SOT_SCORE_EUCLIDEAN ? -vec_sqrt(square)
                                                                    : -raised(square, half_power));
        }
    }
}

static void score(const sot_score_tile *tile)
{
    if (tile->form == SOT_SCORE_DOT) {
        score_panels(SOT_SCORE_DOT, tile);
    } else if (tile->form == SOT_SCORE_L1) {
        score_panels(SOT_SCORE_L1, tile);
    } else {
        score_panels(SOT_SCORE_EUCLIDEAN, tile);
        squares_to_scores(tile);
    }
}

static void to_costs(const void *scores, size_t count, double unit, double row_term,
                     const double *column_terms, double *costs)
{
    const real *from = scores;
#pragma omp simd
    for (size_t j = 0; j < count; j++) {
        const double cost = row_term + column_terms[j] - unit * (double)from[j];
        costs[j] = cost < 0 ? 0 : cost;
    }
}

const struct sot_score_kernels SOT_KERNEL_NAME(sot_score_kernels) = {
    sizeof(real), LANES, PANEL_WIDTH, pack_row, score, to_costs};
