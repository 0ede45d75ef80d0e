#include "lib/kernels/leaders.h"
#include "lib/kernels/simd.h"

enum { VECTORS = (SOT_LEADERS + LANES - 1) / LANES, WORD_BITS = 64 };

KERNEL_INLINE vec sum_at(const sot_leader_search *search, size_t j)
{
    return vec_load((const real *)search->scores + j) + vec_load((const real *)search->bias + j);
}

/* Splits the columns into as many groups as there are leaders: the least of their maxima. */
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

static double hash_of(uint32_t column, uint32_t salt)
{
    uint32_t bits = (column + salt * 0x9e3779b9U) * 0x85ebca6bU;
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

/* More candidates are ranked less often, but each against more of the others. */
enum { MOST_UNRANKED = 24, ROOM = MOST_UNRANKED + WORD_BITS + LANES };

typedef struct candidates {
    real keys[ROOM];
    uint32_t columns[ROOM];
    size_t count;
} candidates;

/* Keeps the leaders, best first. Counting the better ones takes no branch that is hard to predict.
 */
static void keep_best(candidates *found)
{
    real keys[ROOM];
    uint32_t columns[ROOM];
    bool is_taken[ROOM] = {0};
    vec_store(found->keys + found->count, vec_set(-INFINITY));
    for (size_t i = 0; i < found->count; i++) {
        const vec key = vec_set(found->keys[i]);
        size_t rank = 0;
        for (size_t k = 0; k < found->count; k += LANES)
            rank += (size_t)__builtin_popcount(vec_bits_greater(vec_load(found->keys + k), key));
        while (is_taken[rank])
            rank++;
        is_taken[rank] = true;
        keys[rank] = found->keys[i];
        columns[rank] = found->columns[i];
    }
    found->count = found->count < SOT_LEADERS ? found->count : SOT_LEADERS;
    memcpy(found->keys, keys, SOT_LEADERS * sizeof *keys);
    memcpy(found->columns, columns, SOT_LEADERS * sizeof *columns);
}

static void find(const sot_leader_search *search, sot_leaders *leaders)
{
    double bar = lowered(search, first_bar(search));
    candidates found;
    found.count = 0;
    for (size_t start = 0; start < search->columns; start += WORD_BITS) {
        uint64_t above = 0;
        UNROLLED
        for (size_t bit = 0; bit < WORD_BITS; bit += LANES)
            if (start + bit < search->columns)
                above |= (uint64_t)vec_bits_greater(sum_at(search, start + bit), vec_set((real)bar))
                         << bit;
        for (; above; above &= above - 1) {
            const uint32_t column = (uint32_t)start + (uint32_t)__builtin_ctzll(above);
            const double score =
                ((const real *)search->scores)[column] + ((const real *)search->bias)[column];
            found.keys[found.count] =
                (real)(score + blur_at(search, score) * hash_of(column, search->salt));
            found.columns[found.count++] = column;
        }
        if (found.count > MOST_UNRANKED) {
            keep_best(&found);
            bar = fmax(bar, lowered(search, found.keys[SOT_LEADERS - 1]));
        }
    }
    keep_best(&found);
    leaders->count = found.count;
    memcpy(leaders->columns, found.columns, found.count * sizeof *found.columns);
    leaders->bar = found.count == SOT_LEADERS ? found.keys[SOT_LEADERS - 1] : -INFINITY;
}

const struct sot_leader_kernels SOT_KERNEL_NAME(sot_leader_kernels) = {find};
