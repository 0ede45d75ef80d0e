/* The error bars of asgd over many seeds, and a cost given as a callback. */
#include "lib/core/memory.h"
#include "tests/support/tap.h"

enum { SEEDS = 200 };

typedef struct known_case {
    double epsilon, value, transport_cost;
} known_case;

static sot_result solve(const sot_options *options)
{
    static const double atoms[] = {-1, 0, 2};
    static const double weights[] = {0.2, 0.5, 0.3};
    sot_measure *source = NULL;
    sot_measure *target = NULL;
    sot_job *job = NULL;
    sot_result result;
    tap_require(sot_measure_load("normal:1", &source));
    tap_require(sot_measure_from_points(1, SOT_COUNT_OF(atoms), atoms, weights, &target));
    tap_require(sot_job_open(source, target, options, &job));
    tap_require(sot_job_run(job, &result));
    sot_job_free(job);
    sot_measure_free(source);
    sot_measure_free(target);
    return result;
}

static void test_coverage(const known_case *known)
{
    sot_options options;
    sot_options_init(&options);
    options.epsilon = known->epsilon;
    options.tol = 0.003;
    options.threads = 1;
    int values = 0;
    int costs = 0;
    int clearly_converged = 0;
    for (options.seed = 0; options.seed < SEEDS; options.seed++) {
        const sot_result result = solve(&options);
        values += fabs(result.value - known->value) <= 1.96 * result.value_stderr;
        costs += fabs(result.transport_cost - known->transport_cost) <=
                 1.96 * result.transport_cost_stderr;
        clearly_converged +=
            result.status == SOT_JOB_CONVERGED &&
            result.marginal_error + 2 * result.marginal_error_stderr <= options.tol;
    }
    TAP_NEAR(values, 0.945 * SEEDS, 0.045 * SEEDS,
             "epsilon %g: the value is covered %d times of %d", known->epsilon, values, SEEDS);
    TAP_NEAR(costs, 0.945 * SEEDS, 0.045 * SEEDS, "epsilon %g: the cost is covered %d times of %d",
             known->epsilon, costs, SEEDS);
    TAP_NEAR(clearly_converged, SEEDS, 0,
             "epsilon %g: every run ends two standard errors below the tolerance", known->epsilon);
}

/* Terms in x alone or y alone add their means to the value and change nothing else. */
static double tilted_cost(void *data, const double *x, const double *y, size_t dim)
{
    (void)dim;
    return (*x - *y) * (*x - *y) + *x + *(const double *)data * *y;
}

int main(void)
{
    static const known_case cases[] = {
        {0, 0.4493057, 0.4493057}, {0.05, 0.4998556, 0.4502376}, {0.5, 0.8745402, 0.5315510}};
    for (size_t i = 0; i < SOT_COUNT_OF(cases); i++)
        test_coverage(&cases[i]);

    double tilt = 10;
    sot_options options;
    sot_options_init(&options);
    options.epsilon = cases[2].epsilon;
    options.cost_function = tilted_cost;
    options.cost_data = &tilt;
    const sot_result result = solve(&options);
    TAP_NEAR(result.value, cases[2].value + tilt * 0.4, 4 * result.value_stderr, "a callback cost");
    return tap_finish();
}
