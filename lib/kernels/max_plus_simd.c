#include "lib/core/random.h"
#include "lib/kernels/max_plus.h"
#include "lib/kernels/simd.h"

#ifdef SOT_KERNEL_DOUBLE
const struct sot_max_plus_kernels SOT_KERNEL_NAME(sot_max_plus_kernels) = {0};
#else

enum {
    VECTORS = SOT_RECOMBINED_DRAWS / LANES,
    GROUP = 6, /* columns whose scores with a panel the registers hold */
    LEADS = SOT_RECOMBINED_DRAWS / 2,
    LEADS_TOGETHER = VECTOR_BYTES == 64 ? 8 : 4, /* two registers each */
    /* A sum is a whole number of quanta and a column. Between these bounds its bits are also those
     * of a normal float, whose maximum every processor can take. */
    PLACES = 256,
    LEAST_QUANTA = 1 << 16,
    QUANTA = (1 << 23) - 2 * LEAST_QUANTA
};

KERNEL_INLINE vec to_floats(ivec values)
{
    return __builtin_convertvector(values, vec);
}

KERNEL_INLINE ivec in_quanta(vec values)
{
    return __builtin_convertvector(values, ivec) * PLACES;
}

KERNEL_INLINE float dot(const float *a, const float *b, size_t dim)
{
    vec sums[2] = {0};
    size_t k = 0;
    for (; k + 2 * LANES <= dim; k += 2 * LANES) {
        sums[0] = vec_fma(vec_load(a + k), vec_load(b + k), sums[0]);
        sums[1] = vec_fma(vec_load(a + k + LANES), vec_load(b + k + LANES), sums[1]);
    }
    float sum = vec_sum(sums[0] + sums[1]);
    for (; k < dim; k++)
        sum += a[k] * b[k];
    return sum;
}

/* A group of columns against one panel of draws. It fetches the next group meanwhile, as all the
 * columns stream by for every recombination. */
KERNEL_INLINE void score_group(const sot_recombination_tile *tile, size_t first, size_t count,
                               size_t draw)
{
    const size_t dim = tile->dim;
    const float *points = tile->points + first * dim;
    const float *panel = tile->panels + draw * dim;
    vec sums[GROUP][PANEL_VECTORS] = {0};
#pragma GCC unroll 2
    for (size_t k = 0; k < dim; k++) {
        __builtin_prefetch(points + count * (dim + k), 0, 2);
        vec draws[PANEL_VECTORS];
        UNROLLED
        for (size_t v = 0; v < PANEL_VECTORS; v++)
            draws[v] = vec_load(panel + k * PANEL_WIDTH + v * LANES);
        UNROLLED
        for (size_t i = 0; i < count; i++) {
            UNROLLED
            for (size_t v = 0; v < PANEL_VECTORS; v++)
                sums[i][v] = vec_fma(vec_set(points[i * dim + k]), draws[v], sums[i][v]);
        }
    }
    UNROLLED
    for (size_t i = 0; i < count; i++) {
        UNROLLED
        for (size_t v = 0; v < PANEL_VECTORS; v++)
            vec_store(tile->scores + (first + i) * SOT_RECOMBINED_DRAWS + draw + v * LANES,
                      sums[i][v]);
    }
}

static void score(const sot_recombination_tile *tile)
{
    for (size_t first = 0, count = 0; first < tile->columns; first += count) {
        count = first + GROUP <= tile->columns ? GROUP : 1;
        for (size_t draw = 0; draw < SOT_RECOMBINED_DRAWS; draw += PANEL_WIDTH)
            if (count == GROUP)
                score_group(tile, first, GROUP, draw);
            else
                score_group(tile, first, 1, draw);
        for (size_t j = first; j < first + count; j++)
            tile->mean_scores[j] = dot(tile->points + j * tile->dim, tile->mean, tile->dim);
    }
}

static float radius(const float *scores, size_t columns)
{
    float largest = 0;
    for (size_t j = 0; j < columns; j++) {
        vec squares = {0};
        UNROLLED
        for (size_t v = 0; v < VECTORS; v++) {
            const vec score = vec_load(scores + j * SOT_RECOMBINED_DRAWS + v * LANES);
            squares = vec_fma(score, score, squares);
        }
        const float square = vec_sum(squares);
        largest = square > largest || isnan(square) ? square : largest;
    }
    return sqrtf(largest);
}

/* Replaces draws that are `distance` apart by their sum and their difference. */
KERNEL_INLINE void butterfly(vec draws[VECTORS], int distance)
{
    const vec signs = vec_select((vec_lane_numbers() & distance) != 0, vec_set(-1), vec_set(1));
    UNROLLED
    for (int v = 0; v < VECTORS; v++) {
        const vec own = draws[v];
        if (distance < LANES) {
            const vec other = distance == 1   ? VEC_SWAP(own, 1)
                              : distance == 2 ? VEC_SWAP(own, 2)
                              : distance == 4 ? VEC_SWAP(own, 4)
                                              : VEC_SWAP(own, 8);
            draws[v] = vec_fma(own, signs, other);
        } else if (!(v & distance / LANES)) {
            draws[v] = own + draws[v + distance / LANES];
            draws[v + distance / LANES] = own - draws[v + distance / LANES];
        }
    }
}

KERNEL_INLINE void turn_columns(float *scores, size_t columns, const float *factors, bool is_odd)
{
    for (float *column = scores; column < scores + columns * SOT_RECOMBINED_DRAWS;
         column += SOT_RECOMBINED_DRAWS) {
        vec draws[VECTORS];
        UNROLLED
        for (size_t v = 0; v < VECTORS; v++)
            draws[v] = vec_load(column + v * LANES) * vec_load(factors + v * LANES);
        butterfly(draws, is_odd ? 1 : 4);
        butterfly(draws, is_odd ? 2 : 8);
        butterfly(draws, is_odd ? 32 : 16);
        UNROLLED
        for (size_t v = 0; v < VECTORS; v++)
            vec_store(column + v * LANES, draws[v]);
    }
}

/* Flips some signs, and then takes half of the stages of a Walsh-Hadamard transform. */
static void turn(float *scores, size_t columns, size_t view)
{
    const uint64_t flips = sot_mix_bits(view);
    float factors[SOT_RECOMBINED_DRAWS];
    for (size_t draw = 0; draw < SOT_RECOMBINED_DRAWS; draw++)
        factors[draw] = (float)(M_SQRT1_2 / 2) * (1 - 2 * (float)(flips >> draw & 1));
    if (view % 2)
        turn_columns(scores, columns, factors, true);
    else
        turn_columns(scores, columns, factors, false);
}

/* A number x becomes (x - top) / quantum + zero quanta. */
typedef struct quantiser {
    float top, floor, quantum, zero;
} quantiser;

/* A column whose bias is below the floor cannot beat the top one, and may be raised to it. */
static quantiser choose_quantiser(const sot_max_plus_block *block)
{
    float top = -INFINITY;
#pragma omp simd reduction(max : top)
    for (size_t j = 0; j < block->columns; j++)
        top = block->bias[j] > top ? block->bias[j] : top;
    const float above = block->radius + SOT_MOST_GUMBEL * block->temperature + 1e-25F;
    const float below = block->radius - SOT_LEAST_GUMBEL * block->temperature;
    const float floor = -1.01F * (above + below);
    const float quantum = (above + below - floor) / QUANTA;
    return (quantiser){top, floor, quantum, LEAST_QUANTA + (below - floor) / quantum};
}

/* For each column: the signed leads, with the bias and the column's index, and the others. */
static void round_scores(const sot_max_plus_block *block, quantiser scale)
{
    const float per_quantum = 1 / scale.quantum;
    const vec factor = vec_set((float)M_SQRT1_2 * per_quantum);
    const vec temperature = vec_set(block->temperature * per_quantum);
    const sot_max_plus_block at = *block;
    ivec *leads = (ivec *)at.scratch;
    ivec *others = leads + at.columns * VECTORS;
    for (size_t j = 0; j < at.columns; j++) {
        const float *scores = at.scores + j * SOT_RECOMBINED_DRAWS;
        const float gap = at.bias[j] - scale.top;
        const vec bias =
            vec_set((gap > scale.floor ? gap : scale.floor) * per_quantum + scale.zero);
        UNROLLED
        for (size_t v = 0; v < VECTORS; v++) {
            const vec score = vec_load(scores + v * LANES % LEADS);
            vec lead = vec_fma(score, v < VECTORS / 2 ? factor : -factor, bias);
            if (at.gumbels)
                lead = vec_fma(vec_load(at.gumbels + SOT_GUMBEL_STRIDE * j + v * LANES),
                               temperature, lead);
            *leads++ = in_quanta(lead) + (int32_t)(PLACES - 1 - j);
        }
        UNROLLED
        for (size_t v = VECTORS / 2; v < VECTORS; v++)
            *others++ = in_quanta(vec_load(scores + v * LANES) * factor);
    }
}

/* Ties go to the first column, so that the order in which blocks are run cannot matter. */
KERNEL_INLINE void challenge(float *best, int32_t *winners, vec value, ivec column)
{
    const vec held = vec_load(best);
    ivec *holders = (ivec *)winners;
    const ivec wins = (value > held) | ((value == held) & (column < *holders));
    vec_store(best, vec_max(value, held));
    *holders = (wins & column) | (~wins & *holders);
}

static void merge(float *best, int32_t *winners, const float *other_best,
                  const int32_t *other_winners, size_t samples)
{
    for (size_t i = 0; i < samples; i += LANES)
        challenge(best + i, winners + i, vec_load(other_best + i),
                  *(const ivec *)(other_winners + i));
}

KERNEL_INLINE void record(const sot_max_plus_block *block, quantiser scale, size_t sample,
                          ivec sums)
{
    const vec value =
        vec_fma(to_floats(sums >> 8) - scale.zero, vec_set(scale.quantum), vec_set(scale.top));
    challenge(block->best + sample, block->winners + sample, value,
              (int32_t)block->first + (~sums & (PLACES - 1)));
}

/* A few signed leads against one vector of their clique. */
static void multiply(const sot_max_plus_block *block, quantiser scale, size_t lead, size_t partner)
{
    const size_t columns = block->columns;
    const int32_t *leads = block->scratch + lead;
    const int32_t *others = block->scratch + columns * SOT_SIGNED_LEADS +
                            lead % LEADS / SOT_CLIQUE * SOT_CLIQUE + partner;
    vec most[LEADS_TOGETHER][2] = {0};
    for (size_t j = 0; j < columns; j++) {
        const ivec other = *(const ivec *)(others + j * LEADS);
        UNROLLED
        for (size_t i = 0; i < LEADS_TOGETHER; i++) {
            const int32_t own = leads[j * SOT_SIGNED_LEADS + i];
            most[i][0] = vec_max(most[i][0], (vec)(own + other));
            most[i][1] = vec_max(most[i][1], (vec)(own - other));
        }
    }
    UNROLLED
    for (size_t i = 0; i < 2 * LEADS_TOGETHER; i++)
        record(block, scale, lead * SOT_LEAD_SAMPLES + i * SOT_CLIQUE + partner,
               (ivec)most[i / 2][i % 2]);
}

static float compete(const sot_max_plus_block *block)
{
    const quantiser scale = choose_quantiser(block);
    if (scale.top == -INFINITY)
        return 0;
    round_scores(block, scale);
    for (size_t lead = 0; lead < SOT_SIGNED_LEADS; lead += LEADS_TOGETHER)
        for (size_t partner = 0; partner < SOT_CLIQUE; partner += LANES)
            multiply(block, scale, lead, partner);
    return scale.quantum;
}

/* -log(-log(1 - u)), with a series where 1 - u would lose the small u that give large draws. */
static void gumbels(void *numbers, size_t count)
{
    for (float *next = numbers; next < (float *)numbers + count; next += LANES) {
        ivec bits;
        memcpy(&bits, next, sizeof bits);
        const vec u = (to_floats(bits & INT32_MAX) + 0.5F) * 0x1p-31F;
        const vec series = u * (1 + u * (0.5F + u * (1.0F / 3)));
        const vec direct = vec_log2(vec_max(1 - u, vec_set(0x1p-25F))) * (float)-M_LN2;
        const vec exponential = vec_if_greater(u, vec_set(0x1p-7F), direct, series);
        vec_store(next, vec_log2(exponential) * (float)-M_LN2);
    }
}

const struct sot_max_plus_kernels SOT_KERNEL_NAME(sot_max_plus_kernels) = {
    score, radius, turn, compete, merge, gumbels};
#endif
