#include "lib/kernels/box_prune.h"
#include "lib/kernels/simd.h"

/* In longer lists whole vectors lose, in runs. In shorter ones, a branch would be mispredicted. */
enum { LONG_LIST = 1024 };
/* Any column will do as the reference, so a list that outgrows the cache is searched only in part.
 * A smaller part saves reading, and finds one that drops fewer. */
enum { SKIMMED_LIST = 4096, SKIMMED_SHARE = 8 };

KERNEL_INLINE vec scores_at(const sot_box_columns *list, size_t dim, const real *point, size_t j)
{
    vec scores = vec_load((const real *)list->bias + j);
    UNROLLED
    for (size_t k = 0; k < dim; k++)
        scores =
            vec_fma(vec_load((const real *)list->coordinates[k] + j), vec_set(point[k]), scores);
    return scores;
}

KERNEL_INLINE size_t best_at(const sot_box_columns *list, size_t dim, const real *point, int stride,
                             real *score)
{
    vec best = vec_set(-INFINITY);
    ivec indices = {0};
    ivec index = vec_lane_numbers();
    const int step = LANES * stride;
    for (size_t j = 0; j < list->count; j += (size_t)step, index += step) {
        const vec scores = scores_at(list, dim, point, j);
        indices = (ivec)vec_if_greater(scores, best, (vec)index, (vec)indices);
        best = vec_max(scores, best);
    }
    *score = vec_largest(best);
    return (size_t)indices[__builtin_ctz(~vec_bits_greater(vec_set(*score), best))];
}

#if VECTOR_BYTES == 32 && !defined(SOT_KERNEL_DOUBLE)
/* The numbers of the chosen lanes, in order, and then any. */
KERNEL_INLINE __m256i chosen_first(unsigned chosen)
{
    /* For each choice among four lanes, a byte a lane. */
    static const uint32_t orders[16] = {0,      0,        0x01,     0x0100,    0x02,   0x0200,
                                        0x0201, 0x020100, 0x03,     0x0300,    0x0301, 0x030100,
                                        0x0302, 0x030200, 0x030201, 0x03020100};
    const uint64_t upper = orders[chosen >> 4] + 0x04040404;
    const uint64_t order = orders[chosen & 15] | upper << 8 * __builtin_popcount(chosen & 15);
    return _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((long long)order));
}
#endif

/* Appends the lanes of `chosen`, from item j on. */
KERNEL_INLINE void append(const sot_box_columns *list, size_t dim, size_t j, unsigned chosen,
                          sot_box_columns *kept)
{
#if VECTOR_BYTES == 64 && !defined(SOT_KERNEL_DOUBLE)
    const __mmask16 mask = (__mmask16)chosen;
    const size_t end = kept->count;
    _mm512_storeu_si512(kept->columns + end,
                        _mm512_maskz_compress_epi32(mask, _mm512_loadu_si512(list->columns + j)));
    vec_store((real *)kept->bias + end,
              _mm512_maskz_compress_ps(mask, vec_load((const real *)list->bias + j)));
    UNROLLED
    for (size_t k = 0; k < dim; k++)
        vec_store((real *)kept->coordinates[k] + end,
                  _mm512_maskz_compress_ps(mask, vec_load((const real *)list->coordinates[k] + j)));
    kept->count += (size_t)__builtin_popcount(chosen);
#elif VECTOR_BYTES == 32 && !defined(SOT_KERNEL_DOUBLE)
    const __m256i order = chosen_first(chosen);
    const size_t end = kept->count;
    vec_store((real *)(kept->columns + end),
              _mm256_permutevar8x32_ps(vec_load((const real *)(list->columns + j)), order));
    vec_store((real *)kept->bias + end,
              _mm256_permutevar8x32_ps(vec_load((const real *)list->bias + j), order));
    UNROLLED
    for (size_t k = 0; k < dim; k++)
        vec_store(
            (real *)kept->coordinates[k] + end,
            _mm256_permutevar8x32_ps(vec_load((const real *)list->coordinates[k] + j), order));
    kept->count += (size_t)__builtin_popcount(chosen);
#else
    for (; chosen; chosen &= chosen - 1, kept->count++) {
        const size_t from = j + (size_t)__builtin_ctz(chosen);
        kept->columns[kept->count] = list->columns[from];
        ((real *)kept->bias)[kept->count] = ((const real *)list->bias)[from];
        UNROLLED
        for (size_t k = 0; k < dim; k++)
            ((real *)kept->coordinates[k])[kept->count] =
                ((const real *)list->coordinates[k])[from];
    }
#endif
}

/* The most that the columns from j on score anywhere in the box, less a reference's rise there. */
KERNEL_INLINE vec utmost_of(const sot_box_columns *list, size_t dim, size_t j, vec scores,
                            const real *reference, const real *half_width)
{
    UNROLLED
    for (size_t k = 0; k < dim; k++) {
        const vec apart = vec_load((const real *)list->coordinates[k] + j) - reference[k];
        scores = vec_fma(vec_abs(apart), vec_set(half_width[k]), scores);
    }
    return scores;
}

/* Where the map stretches one way and squeezes another, most columns that beat a far reference
 * somewhere lose everywhere to a near one. In a sorted list, a vector's columns are near. */
KERNEL_INLINE unsigned near_own_reference(const sot_box_columns *list, size_t dim, size_t j,
                                          vec scores, const real *half_width, real reach)
{
    const real best = vec_largest(scores);
    const size_t index = j + (size_t)__builtin_ctz(~vec_bits_greater(vec_set(best), scores));
    real reference[SOT_BOX_DIM];
    UNROLLED
    for (size_t k = 0; k < dim; k++)
        reference[k] = ((const real *)list->coordinates[k])[index];
    return ~vec_bits_greater(vec_set(best - reach),
                             utmost_of(list, dim, j, scores, reference, half_width));
}

KERNEL_INLINE int32_t prune_in(size_t dim, const sot_box_columns *given, const sot_box *box,
                               double reach, sot_box_columns *result)
{
    /* Local copies, which the compiler knows that no store can change. */
    const sot_box_columns list = *given;
    sot_box_columns kept = *result;
    real centre[SOT_BOX_DIM];
    real half_width[SOT_BOX_DIM];
    real reference[SOT_BOX_DIM];
    for (size_t k = 0; k < dim; k++) {
        centre[k] = (real)box->centre[k];
        half_width[k] = (real)box->half_width[k];
    }
    real best = -INFINITY;
    size_t index = 0;
    if (list.count >= SKIMMED_LIST)
        index = best_at(&list, dim, centre, SKIMMED_SHARE, &best);
    if (best == -INFINITY)
        index = best_at(&list, dim, centre, 1, &best);
    for (size_t k = 0; k < dim; k++)
        reference[k] = ((const real *)list.coordinates[k])[index];

    const vec bar = vec_set((real)fmax(best - reach, -REAL_MAX));
    kept.count = kept.central = 0;
    for (size_t j = 0; j < list.count; j += LANES) {
        const vec scores = scores_at(&list, dim, centre, j);
        unsigned chosen =
            vec_bits_greater(utmost_of(&list, dim, j, scores, reference, half_width), bar);
        if (!chosen && list.count >= LONG_LIST)
            continue;
        kept.central += (size_t)__builtin_popcount(vec_bits_greater(scores, bar));
        chosen &= near_own_reference(&list, dim, j, scores, half_width, (real)reach);
        append(&list, dim, j, chosen, &kept);
    }
    vec_store((real *)kept.bias + kept.count, vec_set(-INFINITY));
    for (size_t k = 0; k < dim; k++)
        vec_store((real *)kept.coordinates[k] + kept.count, vec_set(0));
    result->count = kept.count;
    result->central = kept.central;
    return list.columns[index];
}

static int32_t prune(const sot_box_columns *list, size_t dim, const sot_box *box, double reach,
                     sot_box_columns *kept)
{
    switch (dim) {
    case 1:
        return prune_in(1, list, box, reach, kept);
    case 2:
        return prune_in(2, list, box, reach, kept);
    case 3:
        return prune_in(3, list, box, reach, kept);
    default:
        return prune_in(SOT_BOX_DIM, list, box, reach, kept);
    }
}

const struct sot_box_prune_kernels SOT_KERNEL_NAME(sot_box_prune_kernels) = {prune};
