#include "lib/kernels/leaders.h"
#include "lib/kernels/simd.h"

enum { VECTORS = (SOT_LEADERS + LANES - 1) / LANES, WORD_BITS = 64 };

KERNEL_INLINE vec sum_at(const sot_leader_search *search, size_t j)
{
    return vec_load((const real *)search->scores + j) + vec_load((const real *)search->bias + j);
}

/* Deals the columns into as many hands as there are leaders. Each hand's best reaches the result.
 */
static real first_bar(const sot_leader_search *search)
{
    vec best[VECTORS];
    for (size_t k = 0; k < VECTORS; k++)
        best[k] = vec_set(-INFINITY);
    for (size_t j = 0; j + VECTORS * LANES <= search->columns; j += VECTORS * LANES) {
        UNROLLED
        for (size_t k = 0; k < VECTORS; k++)
            best[k] = vec_max(best[k], sum_at(search, j + k * LANES));
    }
    for (size_t k = 1; k < VECTORS; k++)
        best[0] = vec_min(best[0], best[k]);
    return vec_smallest(best[0]);
}

static double hash_of(uint32_t place, uint32_t salt)
{
    uint32_t bits = (place + salt * 0x9e3779b9U) * 0x85ebca6bU;
    bits = (bits ^ bits >> 15 ^ salt) * 0xc2b2ae35U;
    return 0x1p-32 * bits;
}

/* The floor keeps it above 0 where denormals are flushed. */
static double blur_at(const sot_leader_search *search, double score)
{
    return search->blur + 2 * DBL_EPSILON * fabs(score) + 0x1p-980;
}

/* No score at or below this can be raised above the given one. */
static double lowered(const sot_leader_search *search, double score)
{
    return score - 2 * blur_at(search, score);
}

static void find(const sot_leader_search *search, sot_leaders *leaders)
{
    double bar = lowered(search, first_bar(search));
    double keys[SOT_LEADERS + 1];
    uint32_t places[SOT_LEADERS + 1];
    size_t count = 0;
    for (size_t start = 0; start < search->columns; start += WORD_BITS) {
        uint64_t above = 0;
        UNROLLED
        for (size_t bit = 0; bit < WORD_BITS; bit += LANES)
            if (start + bit < search->columns)
                above |= (uint64_t)vec_bits_greater(sum_at(search, start + bit), vec_set((real)bar))
                         << bit;
        for (; above; above &= above - 1) {
            const uint32_t place = (uint32_t)start + (uint32_t)__builtin_ctzll(above);
            const double score =
                ((const real *)search->scores)[place] + ((const real *)search->bias)[place];
            const double key = score + blur_at(search, score) * hash_of(place, search->salt);
            size_t rank = count;
            for (; rank > 0 && keys[rank - 1] < key; rank--) {
                keys[rank] = keys[rank - 1];
                places[rank] = places[rank - 1];
            }
            keys[rank] = key;
            places[rank] = place;
            count += count < SOT_LEADERS;
        }
        if (count == SOT_LEADERS && lowered(search, keys[count - 1]) > bar)
            bar = lowered(search, keys[count - 1]);
    }
    leaders->count = count;
    memcpy(leaders->places, places, count * sizeof *places);
    leaders->bar = count == SOT_LEADERS ? keys[count - 1] : -INFINITY;
}

const struct sot_leader_kernels SOT_KERNEL_NAME(sot_leader_kernels) = {find};
