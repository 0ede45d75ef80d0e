#include "lib/kernels/row.h"
#include "lib/kernels/simd.h"

#ifndef SOT_KERNEL_DOUBLE
const sot_row_kernels SOT_KERNEL_NAME(sot_row_kernels) = {0};
#else

enum { CHAINS = 4 }; /* independent sums, which hide the latency of an addition */

/* The vector at `at`, with `filler` in the lanes past `count`. */
KERNEL_INLINE vec load_within(const double *values, size_t at, size_t count, double filler)
{
    if (__builtin_expect(at + LANES <= count, 1))
        return vec_load(values + at);
#if VECTOR_BYTES == 64
    return _mm512_mask_loadu_pd(vec_set(filler), (__mmask8)((1U << (count - at)) - 1), values + at);
#else
    vec part = vec_set(filler);
    for (size_t lane = 0; at + lane < count; lane++)
        part[lane] = values[at + lane];
    return part;
#endif
}

KERNEL_INLINE void store_within(double *values, size_t at, size_t count, vec value)
{
    if (__builtin_expect(at + LANES <= count, 1)) {
        vec_store(values + at, value);
        return;
    }
#if VECTOR_BYTES == 64
    _mm512_mask_storeu_pd(values + at, (__mmask8)((1U << (count - at)) - 1), value);
#else
    for (size_t lane = 0; at + lane < count; lane++)
        values[at + lane] = value[lane];
#endif
}

KERNEL_INLINE vec vec_product(vec a, vec b)
{
    return a * b;
}

KERNEL_INLINE vec vec_difference(vec a, vec b)
{
    return a - b;
}

KERNEL_INLINE vec vec_first(vec a, vec b)
{
    (void)b;
    return a;
}

/* Combines term(a[j], b[j]) over all j; term(neutral, 0) must leave a result unchanged. */
KERNEL_INLINE double fold_terms(const double *a, const double *b, size_t count, double neutral,
                                vec (*term)(vec, vec), vec (*combine)(vec, vec))
{
    vec chains[CHAINS] = {vec_set(neutral), vec_set(neutral), vec_set(neutral), vec_set(neutral)};
    size_t at = 0;
    while (at + CHAINS * LANES <= count) {
        UNROLLED
        for (int chain = 0; chain < CHAINS; chain++, at += LANES)
            chains[chain] = combine(chains[chain], term(vec_load(a + at), vec_load(b + at)));
    }
    vec all = combine(combine(chains[0], chains[1]), combine(chains[2], chains[3]));
    for (; at < count; at += LANES)
        all = combine(all, term(load_within(a, at, count, neutral), load_within(b, at, count, 0)));
    return vec_fold(all, combine);
}

static double sum(const double *values, size_t count)
{
    return fold_terms(values, values, count, 0, vec_first, vec_add);
}

static double dot(const double *a, const double *b, size_t count)
{
    return fold_terms(a, b, count, 0, vec_product, vec_add);
}

static void add_scaled(double *to, double scale, const double *from, size_t count)
{
    for (size_t at = 0; at < count; at += LANES)
        store_within(to, at, count,
                     vec_fma(vec_set(scale), load_within(from, at, count, 0),
                             load_within(to, at, count, 0)));
}

static void add_shares(double *sums, const double *terms, size_t count, double scale, double share)
{
    for (size_t at = 0; at < count; at += LANES) {
        const vec term = load_within(terms, at, count, 0);
        const vec mass = term * scale;
        store_within(sums, at, count, load_within(sums, at, count, 0) + mass);
        store_within(sums + count, at, count,
                     vec_fma(mass, 1 - term * share, load_within(sums + count, at, count, 0)));
    }
}

static size_t argmax(const double *values, size_t count)
{
    const vec largest = vec_set(fold_terms(values, values, count, -INFINITY, vec_first, vec_max));
    for (size_t at = 0; at < count; at += LANES) {
        const unsigned smaller =
            vec_bits_greater(largest, load_within(values, at, count, -INFINITY));
        if (smaller != (1U << LANES) - 1)
            return at + (size_t)__builtin_ctz(~smaller);
    }
    return 0;
}

static double least_net_cost(const double *costs, const double *potential, size_t count)
{
    return fold_terms(costs, potential, count, INFINITY, vec_difference, vec_min);
}

KERNEL_INLINE vec net_costs(const double *costs, const double *potential, size_t at, size_t count)
{
    return load_within(costs, at, count, INFINITY) - load_within(potential, at, count, 0);
}

static size_t indices_below(const double *costs, const double *potential, size_t count,
                            double limit, uint32_t *indices)
{
    size_t found = 0;
    /* Whole words of comparisons, so that a sparse row costs few unpredictable branches. */
    for (size_t first = 0; first < count; first += 64) {
        uint64_t below = 0;
        UNROLLED
        for (size_t bit = 0; bit < 64; bit += LANES)
            if (first + bit < count)
                below |= (uint64_t)vec_bits_greater(vec_set(limit),
                                                    net_costs(costs, potential, first + bit, count))
                         << bit;
        for (; below; below &= below - 1)
            indices[found++] = (uint32_t)first + (uint32_t)__builtin_ctzll(below);
    }
    return found;
}

static size_t keep_below(const uint32_t *indices, const double *costs, size_t count,
                         const double *potential, double limit, const sot_kept_entries *to)
{
    const sot_kept_entries out = *to;
    size_t kept = 0;
#if VECTOR_BYTES == 64
    for (size_t at = 0; at < count; at += LANES) {
        const __mmask8 present = (__mmask8)(at + LANES <= count ? 255 : (1U << (count - at)) - 1);
        const __m256i index = _mm256_maskz_loadu_epi32(present, indices + at);
        const vec cost = _mm512_maskz_loadu_pd(present, costs + at);
        const vec value = _mm512_mask_i32gather_pd(cost, present, index, potential, sizeof(double));
        const __mmask8 below = present & (__mmask8)vec_bits_greater(vec_set(limit), cost - value);
        _mm256_storeu_si256((void *)(out.indices + kept),
                            _mm256_maskz_compress_epi32(below, index));
        vec_store(out.costs + kept, _mm512_maskz_compress_pd(below, cost));
        vec_store(out.potential + kept, _mm512_maskz_compress_pd(below, value));
        kept += (size_t)__builtin_popcount(below);
    }
#else
    for (size_t at = 0; at < count; at++) {
        const uint32_t index = indices[at];
        const double cost = costs[at];
        const double value = potential[index];
        out.indices[kept] = index;
        out.costs[kept] = cost;
        out.potential[kept] = value;
        kept += cost - value < limit;
    }
#endif
    return kept;
}

static void sums_below(const double *costs, const double *potential, const double *weights,
                       size_t count, double origin, double height, double sums[2])
{
    vec weight_sums = {0};
    vec moment_sums = {0};
    for (size_t at = 0; at < count; at += LANES) {
        const vec depth =
            load_within(costs, at, count, 0) - load_within(potential, at, count, 0) - origin;
        const vec counted =
            vec_if_greater(depth, vec_set(height), (vec){0}, load_within(weights, at, count, 0));
        weight_sums += counted;
        moment_sums = vec_fma(counted, depth, moment_sums);
    }
    sums[0] = vec_sum(weight_sums);
    sums[1] = vec_sum(moment_sums);
}

static double ramp(const double *costs, const double *potential, size_t count, double origin,
                   double height, double *slope, double *mass)
{
    const vec zero = {0};
    vec total = zero;
    for (size_t at = 0; at < count; at += LANES) {
        const vec gain = vec_max(height - (net_costs(costs, potential, at, count) - origin), zero);
        const vec rate = vec_if_greater(gain, zero, load_within(slope, at, count, 0), zero);
        store_within(slope, at, count, rate);
        store_within(mass, at, count, rate * gain);
        total = vec_fma(rate * gain, gain, total);
    }
    return vec_sum(total);
}

/* Terms under 2^-960 become 0, so that their products with weights are seldom denormal. */
KERNEL_INLINE vec exp2_or_zero(vec exponent)
{
    return vec_exp2(vec_if_greater(exponent, vec_set(-960), exponent, vec_set(-INFINITY)));
}

static double gibbs(const double *costs, const double *potential, size_t count, double least,
                    double temperature, double *terms)
{
    const double rate = M_LOG2E / temperature;
    vec total = {0};
    for (size_t at = 0; at < count; at += LANES) {
        const vec term = exp2_or_zero((least - net_costs(costs, potential, at, count)) * rate);
        store_within(terms, at, count, term);
        total += term;
    }
    return vec_sum(total);
}

typedef float narrow_vec __attribute__((vector_size(VECTOR_BYTES / 2), aligned(sizeof(float))));

static void narrow(const double *values, size_t count, float *narrowed)
{
    size_t at = 0;
    for (; at + LANES <= count; at += LANES) {
        const vec value = vec_load(values + at);
        *(narrow_vec *)(narrowed + at) = __builtin_convertvector(
            vec_if_greater(value, vec_set(FLT_MIN), value, (vec){0}), narrow_vec);
    }
    for (; at < count; at++)
        narrowed[at] = values[at] > FLT_MIN ? (float)values[at] : 0;
}

KERNEL_INLINE vec widen(const float *narrowed)
{
#if VECTOR_BYTES == 64
    return _mm512_cvtps_pd(_mm256_loadu_ps(narrowed));
#elif VECTOR_BYTES == 32
    return _mm256_cvtps_pd(_mm_loadu_ps(narrowed));
#else
    return (vec){narrowed[0], narrowed[1]};
#endif
}

static double rescale(const float *narrowed, const double *factors, size_t count, double *terms)
{
    vec totals[2] = {{0}, {0}};
    size_t at = 0;
    while (at + 2 * LANES <= count) {
        UNROLLED
        for (int chain = 0; chain < 2; chain++, at += LANES) {
            const vec term = widen(narrowed + at) * vec_load(factors + at);
            vec_store(terms + at, term);
            totals[chain] += term;
        }
    }
    double total = vec_sum(totals[0] + totals[1]);
    for (; at < count; at++) {
        terms[at] = narrowed[at] * factors[at];
        total += terms[at];
    }
    return total;
}

static void powers(const double *values, size_t count, double largest, double exponent,
                   double *terms)
{
    const double scale = 1 / largest;
    for (size_t at = 0; at < count; at += LANES) {
        const vec ratio = load_within(values, at, count, 0) * scale;
        const vec power = exp2_or_zero(vec_log2(ratio) * exponent);
        store_within(terms, at, count, vec_if_greater(ratio, vec_set(DBL_MIN), power, (vec){0}));
    }
}

static void violations(const double *weights, const double *sums, size_t count, double *terms)
{
    for (size_t at = 0; at < count; at += LANES) {
        const vec weight = load_within(weights, at, count, 1);
        const vec ratio = vec_max(load_within(sums, at, count, 1) / weight, vec_set(0x1p-900));
        const vec excess = ratio - 1;
        const vec exact = excess - vec_log2(ratio) * M_LN2;
        const vec series = excess * excess * (0.5 - excess * (1.0 / 3));
        store_within(terms, at, count,
                     weight * vec_if_greater(vec_abs(excess), vec_set(1e-3), exact, series));
    }
}

const sot_row_kernels SOT_KERNEL_NAME(sot_row_kernels) = {.sum = sum,
                                                          .dot = dot,
                                                          .add_scaled = add_scaled,
                                                          .add_shares = add_shares,
                                                          .narrow = narrow,
                                                          .argmax = argmax,
                                                          .sums_below = sums_below,
                                                          .least_net_cost = least_net_cost,
                                                          .indices_below = indices_below,
                                                          .keep_below = keep_below,
                                                          .ramp = ramp,
                                                          .gibbs = gibbs,
                                                          .rescale = rescale,
                                                          .powers = powers,
                                                          .violations = violations};

#endif
