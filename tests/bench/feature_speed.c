/* feature_speed DIM FEATURES: for dense and then structured waves, on one thread, prints the
 * microseconds to evaluate an expansion at a point, and the error of the kernel. */
#include "host/clock.h"
#include "tests/solvers/continuous/kernel_error.h"

int main(int count, char **arguments)
{
    enum { POINTS = 1152, REPEATS = 7 };
    if (count != 3)
        return EXIT_FAILURE;
    sot_feature_spec spec = {.dim = strtoul(arguments[1], NULL, 10),
                             .count = strtoul(arguments[2], NULL, 10),
                             .threads = 1};
    for (size_t map = 0; map < 2; map++) {
        spec.structured = map == 1;
        kernel_trial trial =
            open_trial(&sot_wave_features, spec, POINTS, sqrt(2 * (double)spec.dim));
        const double error = kernel_error(&trial, POINTS / 4);
        double least = INFINITY;
        for (int repeat = 0; repeat < REPEATS; repeat++) {
            const double start = sot_clock();
            evaluate_trial(&trial, trial.inputs, POINTS);
            least = fmin(least, sot_clock() - start);
        }
        printf("%g %g\n", 1e6 * least / POINTS, error);
        close_trial(&trial);
    }
    return EXIT_SUCCESS;
}
