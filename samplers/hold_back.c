#include "samplers/hold_back.h"

#include "lib/core/memory.h"
#include "lib/core/random.h"

#include <string.h>

enum {
    FEWEST_ROWS = 50,
    MOST_ROWS = 1 << 20,
    /* One block is held back of every so many. More leave more to learn from, and less to measure
       on. */
    GROUP = 5,
    /* Fewer blocks are longer, and so share less with their neighbours in a chain; more follow a
     * sorted file better. */
    BLOCKS = 2000
};

static double effective_rows(const double *weights, size_t count)
{
    double sum = 0;
    double squares = 0;
    for (size_t i = 0; i < count; i++) {
        sum += weights[i];
        squares += weights[i] * weights[i];
    }
    return squares > 0 ? sum * sum / squares : 0;
}

static bool is_held_back(size_t row, size_t count, uint64_t seed)
{
    const size_t block = row / sot_ceil_div(count, BLOCKS);
    return sot_mix_bits(sot_mix_bits(seed) + block / GROUP) % GROUP == block % GROUP;
}

static size_t select_rows(const sot_cloud *rows, size_t dim, uint64_t seed, bool held_back,
                          double *points, double *weights)
{
    size_t count = 0;
    for (size_t row = 0; row < rows->count; row++)
        if (is_held_back(row, rows->count, seed) == held_back) {
            memcpy(points + count * dim, rows->points + row * dim, dim * sizeof *points);
            weights[count++] = rows->weights[row];
        }
    return count;
}

static sot_status split(const sot_cloud *rows, size_t dim, uint64_t seed, sot_pool *pool,
                        sot_measure *parts[2], double *worth)
{
    double *points = SOT_NEW(pool, double, sot_product(rows->count, dim));
    double *weights = SOT_NEW(pool, double, rows->count);
    SOT_TRY(sot_pool_status(pool));
    size_t count = select_rows(rows, dim, seed, true, points, weights);
    *worth = effective_rows(weights, count);
    if (*worth == 0)
        return SOT_OK;
    SOT_TRY(sot_measure_from_points(dim, count, points, weights, &parts[1]));
    count = select_rows(rows, dim, seed, false, points, weights);
    return sot_measure_from_points(dim, count, points, weights, &parts[0]);
}

sot_status sot_hold_rows_back(const sot_cloud *rows, size_t dim, uint64_t seed,
                              sot_measure *parts[2], double *worth)
{
    const double effective = effective_rows(rows->weights, rows->count);
    *worth = 0;
    if (effective < FEWEST_ROWS || effective > MOST_ROWS)
        return SOT_OK;
    sot_pool pool = {0};
    const sot_status status = split(rows, dim, seed, &pool, parts, worth);
    sot_pool_free(&pool);
    return status;
}
