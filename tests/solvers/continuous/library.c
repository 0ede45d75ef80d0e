/* rff through the public interface: cost callbacks, and error bars on correlated streams. */
#include "tests/support/tap.h"

#include <string.h>

/* N(0, 1) to N(1, 1/4) at epsilon = 1/2, by the closed form. */
static const double epsilon = 0.5, known_value = 1.7043770, known_cost = 1.4692236;

typedef struct chain {
    double mean, deviation, correlation;
    double state; /* standard normal */
} chain;

static int64_t draw_chain(void *data, sot_rng *rng, size_t count, double *points)
{
    chain *self = data;
    const double innovation = sqrt(1 - self->correlation * self->correlation);
    sot_rng_normals(rng, count, points);
    for (size_t i = 0; i < count; i++) {
        self->state = self->correlation * self->state + innovation * points[i];
        points[i] = self->mean + self->deviation * self->state;
    }
    return (int64_t)count;
}

static sot_options options_for(uint64_t samples)
{
    sot_options options;
    sot_options_init(&options);
    options.epsilon = epsilon;
    options.max_samples = samples;
    options.tol = 0;
    options.threads = 1;
    return options;
}

/* The job draws from `chains`, and must be freed. */
static sot_status solve(chain chains[2], const sot_options *options, sot_job **job,
                        sot_result *result)
{
    sot_measure *measures[2];
    for (int side = 0; side < 2; side++)
        tap_require(sot_sampler_callback(1, draw_chain, &chains[side], &measures[side]));
    tap_require(sot_job_open(measures[SOT_SOURCE], measures[SOT_TARGET], options, job));
    for (int side = 0; side < 2; side++)
        sot_measure_free(measures[side]);
    return sot_job_run(*job, result);
}

__attribute__((unused)) static void check_error_bars(double correlation)
{
    enum { RUNS = 32 };
    double squares[2] = {0};
    double marginal_error = 0;
    for (uint64_t seed = 0; seed < RUNS; seed++) {
        chain chains[2] = {{0, 1, correlation, 0}, {1, 0.5, correlation, 0}};
        sot_options options = options_for(50000);
        options.seed = seed;
        sot_job *job = NULL;
        sot_result result;
        tap_require(solve(chains, &options, &job, &result));
        squares[0] += pow((result.value - known_value) / result.value_stderr, 2) / RUNS;
        squares[1] +=
            pow((result.transport_cost - known_cost) / result.transport_cost_stderr, 2) / RUNS;
        marginal_error += result.marginal_error / RUNS;
        sot_job_free(job);
    }
    const double tolerance = 3.5 / sqrt(2 * RUNS);
    TAP_NEAR(sqrt(squares[0]), 1, tolerance, "the value's errors match its bars at correlation %g",
             correlation);
    TAP_NEAR(sqrt(squares[1]), 1, tolerance, "so do the transport cost's");
    TAP_NEAR(marginal_error, 0, 0.04, "and the marginal error is not inflated");
}

/* The squared distance from x + 3 to y, which tells the two apart. */
static double shifted_cost(void *data, const double *x, const double *y, size_t dim)
{
    (void)data, (void)dim;
    return (*x + 3 - *y) * (*x + 3 - *y);
}

static void check_callback(void)
{
    chain chains[2] = {{-3, 1, 0, 0}, {1, 0.5, 0, 0}};
    sot_options options = options_for(60000);
    options.cost_function = shifted_cost;
    sot_job *job = NULL;
    sot_result result;
    tap_require(solve(chains, &options, &job, &result));
    TAP_NEAR(result.value, known_value, 4 * result.value_stderr,
             "a callback gives the known value");

    const double covariance = (2.25 - known_cost) / 2;
    const double points[2] = {-2, 1.5};
    double mapped[2];
    tap_require(sot_job_map(job, &points[0], 1, &mapped[0]));
    tap_require(
        sot_job_map_with(job, SOT_TARGET, SOT_OUTPUT_MEAN, NULL, &points[1], 1, &mapped[1]));
    TAP_NEAR(mapped[0], 1 + covariance, 0.02, "and the map");
    TAP_NEAR(mapped[1], -3 + 2 * covariance, 0.04, "and the reverse map");
    sot_job_free(job);
}

/* `data` is the cost of a pair that is more than 3 apart. */
static double banded_cost(void *data, const double *x, const double *y, size_t dim)
{
    (void)dim;
    return fabs(*x - *y) > 3 ? *(const double *)data : (*x - *y) * (*x - *y);
}

static sot_status solve_banded(double beyond, sot_result *result)
{
    chain chains[2] = {{0, 1, 0, 0}, {0, 1, 0, 0}};
    sot_options options = options_for(60000);
    options.cost_function = banded_cost;
    options.cost_data = &beyond;
    sot_job *job = NULL;
    const sot_status status = solve(chains, &options, &job, result);
    sot_job_free(job);
    return status;
}

static void check_costs_that_are_not_finite(void)
{
    const double root = sqrt(4 + epsilon * epsilon / 4);
    const double unbanded = 2 - root + epsilon / 2 * (1 + log((root + epsilon / 2) / epsilon));
    sot_result result;
    tap_require(solve_banded(INFINITY, &result));
    TAP_NEAR(result.value, unbanded, 0.01, "forbidding pairs that carry no mass changes nothing");
    tap_check(solve_banded(NAN, &result) == SOT_ERROR_NUMERIC && strstr(sot_last_error(), "NaN"),
              "a cost of NaN is an error");
}

int main(void)
{
#ifdef __SANITIZE_ADDRESS__
    tap_skip("many runs are too slow under the sanitizers");
#else
    check_error_bars(0);
    check_error_bars(0.9);
#endif
    check_callback();
    check_costs_that_are_not_finite();
    return tap_finish();
}
