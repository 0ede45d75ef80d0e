/* Blocking and batch means on autoregressions, whose correlation is known. */
#include "lib/estimation/correlation.h"
#include "lib/estimation/batch_means.h"
#include "tests/support/tap.h"

#include <string.h>

enum { COUNT = 1 << 15, MOST_DIM = 40, RUNS = 200 };
static double points[COUNT * MOST_DIM];

/* Every coordinate has variance 1. Only the last one remembers. */
static void draw_chain(uint64_t seed, double correlation, size_t dim)
{
    sot_rng rng;
    sot_rng_seed(&rng, seed, 0);
    sot_rng_normals(&rng, COUNT * dim, points);
    for (size_t i = 2 * dim - 1; i < COUNT * dim; i += dim)
        points[i] = correlation * points[i - dim] + sqrt(1 - correlation * correlation) * points[i];
}

static void test_a_chain(double correlation, size_t dim)
{
    /* The variance of a long mean, over that of one draw, summed over the axes. */
    const double time = ((1 + correlation) / (1 - correlation) + (double)dim - 1) / (double)dim;
    double log_ratio = 0, covered = 0, widest = 0;
    for (uint64_t seed = 0; seed < RUNS; seed++) {
        draw_chain(seed, correlation, dim);
        const sot_correlation found = sot_correlation_of(points, COUNT, dim);
        log_ratio += log((1 + found.excess) / time) / RUNS;
        sot_batch_means means = {0};
        for (size_t i = 0; i < COUNT; i++)
            sot_batch_means_add(&means, points[i * dim + dim - 1], 1);
        const sot_estimate mean = sot_batch_means_estimate(&means, found.memory);
        covered += fabs(mean.mean) < 1.96 * mean.standard_error;
        widest += mean.standard_error / sqrt((1 + correlation) / (1 - correlation) / COUNT) / RUNS;
    }
    printf("# a correlation of %g in %zu dimensions\n", correlation, dim);
    TAP_NEAR(log_ratio, 0, correlation > 0 ? 0.45 : 0.01, "the draws that are worth one");
    TAP_NEAR(covered / RUNS, 0.95, 3 * sqrt(0.95 * 0.05 / RUNS), "the error bar covers");
    tap_check(widest < 1.4, "and is %.2f times the true error", widest);
}

static void test_a_spread_that_drifts(void)
{
    draw_chain(0, 0, 3);
    for (size_t i = 0; i < 3 * (size_t)COUNT; i++)
        points[i] *= 1 + (double)i / COUNT;
    tap_check(sot_correlation_of(points, COUNT, 3).memory >= COUNT / 8.0,
              "a spread that grows is never forgotten");
}

static void test_cuts_and_units(void)
{
    draw_chain(1, 0.99, MOST_DIM);
    const sot_correlation whole = sot_correlation_of(points, COUNT, MOST_DIM);
    for (size_t i = 0; i < (size_t)COUNT * MOST_DIM; i++)
        points[i] = 1e-9 * (points[i] + 1e6);
    static sot_blocking pieces;
    for (size_t first = 0, count = 1; first < COUNT; first += count++)
        sot_blocking_add(&pieces, points + first * MOST_DIM,
                         count < COUNT - first ? count : COUNT - first, MOST_DIM);
    tap_check(whole.excess > 1, "one slow coordinate of %d is seen", MOST_DIM);
    TAP_NEAR(sot_blocking_correlation(&pieces).excess, whole.excess, 1e-6 * whole.excess,
             "whatever the cuts, the offset and the scale");
    memset(points, 0, sizeof points);
    tap_check(sot_correlation_of(points, COUNT, 2).memory == 0, "a constant has no memory");
}

int main(void)
{
    test_a_chain(0, 1);
    test_a_chain(0.9, 1);
    test_a_chain(0.999, 1);
    test_a_chain(0.99, 3);
    test_a_spread_that_drifts();
    test_cuts_and_units();
    return tap_finish();
}
