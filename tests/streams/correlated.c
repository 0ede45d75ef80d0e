/* Error bars on a Markov chain: AR(1) with correlation 0.9, whose lasting law is N(0, 1). */
#include "tests/streams/fixture.h"

#ifdef __SANITIZE_ADDRESS__
enum { RUNS = 50 };
#else
enum { RUNS = 200 };
#endif

static int64_t draw_chain(void *data, sot_rng *rng, size_t count, double *points)
{
    const double correlation = 0.9;
    double *position = data;
    sot_rng_normals(rng, count, points);
    for (size_t i = 0; i < count; i++)
        points[i] = *position =
            correlation * *position + sqrt(1 - correlation * correlation) * points[i];
    return (int64_t)count;
}

/* The count is binomial. Intervals that took the samples as independent would cover less than
 * half of the time. */
static void check_coverage(int covered, const char *name)
{
    TAP_NEAR(covered, 0.95 * RUNS, 3.1 * sqrt(0.95 * 0.05 * RUNS), "%s: %d of %d intervals cover",
             name, covered, RUNS);
}

int main(void)
{
    int values_covered = 0;
    int costs_covered = 0;
    for (uint64_t seed = 0; seed < RUNS; seed++) {
        double position = 0;
        sot_measure *chain = NULL;
        tap_require(sot_sampler_callback(1, draw_chain, &position, &chain));
        sot_options options = options_for(0, NULL);
        options.seed = seed;
        options.max_samples = 150000;
        sot_job *job = open_job(chain, three_atoms(), options);
        sot_result result;
        tap_require(sot_job_run(job, &result));
        values_covered += fabs(result.value - TRUE_VALUE) <= 1.96 * result.value_stderr;
        costs_covered += fabs(result.transport_cost - TRUE_TRANSPORT_COST) <=
                         1.96 * result.transport_cost_stderr;
        sot_job_free(job);
    }
    check_coverage(values_covered, "value");
    check_coverage(costs_covered, "transport cost");
    return tap_finish();
}
