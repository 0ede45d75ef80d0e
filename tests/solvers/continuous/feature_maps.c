/* Each feature map against the exact Gaussian kernel, and the search for directions. */
#include "lib/solvers/continuous/rff/pursuit.h"
#include "tests/solvers/continuous/kernel_error.h"

enum { POINTS = 100 };

/* A product of two waves has a variance of at most 1, and a kernel value is their mean. */
static void check_waves(bool structured, size_t dim, size_t count)
{
    const sot_feature_spec spec = {
        .dim = dim, .count = count, .threads = 2, .structured = structured};
    kernel_trial trial = open_trial(&sot_wave_features, spec, POINTS, sqrt(2 * (double)dim));
    TAP_NEAR(kernel_error(&trial, POINTS), 0, 2 / sqrt((double)count),
             "%zu %s waves give the kernel in %zu dimensions", count,
             structured ? "structured" : "dense", dim);
    close_trial(&trial);
}

static void check_grid(size_t dim, size_t nodes, double tolerance)
{
    const sot_feature_spec spec = {.dim = dim, .count = nodes, .threads = 1};
    kernel_trial trial = open_trial(&sot_grid_features, spec, POINTS, 1);
    TAP_NEAR(kernel_error(&trial, POINTS), 0, tolerance,
             "the grid gives the kernel in %zu dimensions", dim);
    close_trial(&trial);
}

static void check_beyond_grid(void)
{
    kernel_trial trial =
        open_trial(&sot_grid_features, (sot_feature_spec){1, 256, false, 1, false}, POINTS, 0.5);
    const float inputs[4 + SOT_INPUT_PADDING] = {30, 6, 0, -30};
    place_kernel(&trial, inputs);
    const double *values = evaluate_trial(&trial, inputs, 4);
    TAP_NEAR(values[0], 1, 1e-3, "a sample beyond the grid teaches its edge");
    TAP_NEAR(values[1], values[0], 0, "beyond the grid an expansion is constant");
    TAP_NEAR(fabs(values[2]) + fabs(values[3]), 0, 1e-3, "the convolution does not wrap around");
    close_trial(&trial);
}

static void check_pursuit(void)
{
    enum { DIM = 6, COUNT = 8000 };
    static double points[COUNT * DIM];
    const double scales[DIM] = {1, 1, 1, 1, 1, 1};
    const double hidden[DIM] = {0.5, -0.5, 0, 0.5, 0, 0.5};
    double directions[DIM * DIM];
    size_t found = 0;
    sot_rng rng;
    sot_rng_seed(&rng, 5, 0);
    sot_rng_normals(&rng, COUNT * DIM, points);
    tap_require(sot_pursue(points, COUNT, DIM, scales, &rng, directions, &found));
    tap_check(found == 0, "Gaussian points have no direction that matters");

    for (double *point = points; point < points + COUNT * DIM; point += DIM) {
        const double shift =
            sqrt(3) * (2 * sot_rng_uniform(&rng) - 1) - sot_dot(point, hidden, DIM);
        for (size_t k = 0; k < DIM; k++)
            point[k] += shift * hidden[k];
    }
    tap_require(sot_pursue(points, COUNT, DIM, scales, &rng, directions, &found));
    tap_check(found == 1 && fabs(sot_dot(directions, hidden, DIM)) > 0.99,
              "the one uniform direction among Gaussian ones is found");
}

int main(void)
{
    check_waves(false, 1, 500);
    check_waves(false, 70, 1400);
    check_waves(true, 3, 500);
    check_waves(true, 200, 700);
    check_grid(1, 256, 1e-4);
    check_grid(2, 64 * 64, 1e-4);
    check_grid(3, 32 * 32 * 32, 2e-3);
    check_beyond_grid();
    check_pursuit();
    return tap_finish();
}
