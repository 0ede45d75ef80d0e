/* The estimator on draws whose law is known: a potential that stands still, and sends each atom a
 * given share. */
#include "lib/solvers/semidiscrete/estimator.h"
#include "lib/estimation/budget.h"
#include "tests/support/tap.h"

enum { ATOMS = 8, BATCH = 256, BATCHES = 64, RUNS = 400 };

typedef struct tally {
    double error, error_squares, claimed_variance;
    double values_covered, bounds_held;
} tally;

/* Half of the atoms receive 1 + excess times their weight, so chi-squared is excess^2. Each draw
 * is repeated `copies` times in a row, and its value is uniform on [0, 1). */
static void run(uint64_t seed, double excess, int copies, tally *sums)
{
    double weights[ATOMS];
    for (int j = 0; j < ATOMS; j++)
        weights[j] = 1.0 / ATOMS;
    const sot_atoms atoms = {.count = ATOMS, .weights = weights, .cells = ATOMS};
    sot_pool pool = {0};
    sot_stepper stepper;
    sot_estimator estimator;
    sot_problem problem = {.options = &(sot_options){0}};
    tap_require(sot_tuning_from(NULL, &problem.tuning));
    sot_stepper_init(&stepper, &pool, &problem, &atoms);
    sot_estimator_init(&estimator, &pool, &problem, &atoms);
    stepper.cooling.phase = SOT_PHASE_SETTLED;
    tap_require(sot_estimator_open(&estimator, &stepper));
    sot_rng rng;
    sot_rng_seed(&rng, seed, 0);
    for (int batch = 0; batch < BATCHES; batch++) {
        double mass[ATOMS] = {0};
        sot_evidence evidence = {.samples = BATCH, .mass = mass};
        for (int draw = 0; draw < BATCH; draw += copies) {
            const size_t half = sot_rng_uniform(&rng) < (1 + excess) / 2 ? 0 : ATOMS / 2;
            mass[half + sot_rng_below(&rng, ATOMS / 2)] += copies;
            evidence.transform_sum += copies * sot_rng_uniform(&rng);
        }
        tap_require(sot_estimator_step(&estimator, &stepper, BATCH, &evidence));
    }
    sot_report report = {0};
    sot_estimator_report(&estimator, &report);
    const double miss = report.marginal_error - excess * excess;
    sums->error += miss / RUNS;
    sums->error_squares += miss * miss / RUNS;
    sums->claimed_variance += pow(report.marginal_error_stderr, 2) / RUNS;
    sums->values_covered +=
        fabs(report.value - 0.5) < 1.96 * sot_budget_stderr(&report.value_error);
    sums->bounds_held += sot_estimator_error_bound(&estimator) >= excess * excess;
    sot_pool_free(&pool);
}

static void test(double excess, int copies)
{
    tally sums = {0};
    for (uint64_t seed = 0; seed < RUNS; seed++)
        run(seed, excess, copies, &sums);
    printf("# an excess of %g, with %d of each draw\n", excess, copies);
    TAP_NEAR(sums.error, 0, 4 * sqrt(sums.error_squares / RUNS), "the marginal error is unbiased");
    /* At no error, estimates above 0 add 4 E(X - 7)+ = 5.8 to the variance of 14 of X, which is
     * chi-squared with 7 degrees. A variance over 400 runs of kurtosis up to 5 is good to a tenth.
     */
    const double surcharge = excess == 0 ? 19.8 / 14 : 1;
    TAP_NEAR(log(sums.claimed_variance / sums.error_squares), log(surcharge), 0.4,
             "its variance is as claimed");
    const double margin = 4 * sqrt(0.95 * 0.05 / RUNS);
    TAP_NEAR(sums.values_covered / RUNS, 0.95, margin, "the value's error bar covers");
    tap_check(sums.bounds_held / RUNS > 0.975 - margin, "the bound on the error holds");
}

int main(void)
{
    test(0, 1);
    test(0.2, 1);
    test(0.2, 8);
    return tap_finish();
}
