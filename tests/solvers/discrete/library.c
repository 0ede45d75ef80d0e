/* What only the C interface reaches: a cost callback, and a plan read in pieces between steps. */
#include "tests/support/tap.h"

#include <float.h>
#include <string.h>

enum { ROWS = 7, COLUMNS = 5 };

static const double xs[ROWS] = {0, 0.3, 0.35, 0.6, 0.9, 1.2, 1.3};
static const double ys[COLUMNS] = {0.1, 0.5, 0.7, 1.4, 1.5};

/* Not symmetric: moving right is dearer. */
static double uphill(void *data, const double *x, const double *y, size_t dim)
{
    (void)dim;
    return data && *x > 1 && *y > 1 ? NAN : (*y - *x) * (*y - *x) * (*y > *x ? 2 : 1);
}

static sot_status open_job(const double *x, size_t rows, const double *y, size_t columns,
                           const sot_options *options, sot_job **job)
{
    sot_measure *source = NULL;
    sot_measure *target = NULL;
    tap_require(sot_measure_from_points(1, rows, x, NULL, &source));
    tap_require(sot_measure_from_points(1, columns, y, NULL, &target));
    const sot_status status = sot_job_open(source, target, options, job);
    sot_measure_free(source);
    sot_measure_free(target);
    return status;
}

static sot_options plain_options(void)
{
    sot_options options;
    sot_options_init(&options);
    options.epsilon = 0.2;
    options.tol = 1e-10;
    return options;
}

static double value_by_matrix(const double *x, size_t rows, const double *y, size_t columns)
{
    double costs[ROWS * ROWS];
    for (size_t k = 0; k < rows * columns; k++)
        costs[k] = uphill(NULL, &x[k / columns], &y[k % columns], 1);
    const sot_options options = plain_options();
    sot_job *job = NULL;
    sot_result result;
    tap_require(sot_job_open_matrix(rows, columns, costs, NULL, NULL, &options, &job));
    tap_require(sot_job_run(job, &result));
    sot_job_free(job);
    return result.value;
}

static void check_callback(void)
{
    sot_options options = plain_options();
    options.cost_function = uphill;
    options.debias = true;
    sot_job *job = NULL;
    sot_result result;
    tap_require(open_job(xs, ROWS, ys, COLUMNS, &options, &job));
    tap_require(sot_job_run(job, &result));
    const double value = value_by_matrix(xs, ROWS, ys, COLUMNS);
    const double own =
        value_by_matrix(xs, ROWS, xs, ROWS) + value_by_matrix(ys, COLUMNS, ys, COLUMNS);
    TAP_NEAR(result.value, value, 1e-12, "a callback gives the value of its matrix");
    TAP_NEAR(result.figures[0].value, value - own / 2, 1e-10, "and its divergence");
    sot_job_free(job);

    options.cost_data = &options;
    tap_check(open_job(xs, ROWS, ys, COLUMNS, &options, &job) == SOT_ERROR_NUMERIC,
              "a cost of NaN is an error");
}

/* Moves of over 0.45 to the left cost what `data` holds. */
static double walled(void *data, const double *x, const double *y, size_t dim)
{
    return *x - *y > 0.45 ? *(const double *)data : uphill(NULL, x, y, dim);
}

static double value_with_wall(double wall, size_t columns, double *mapped)
{
    sot_options options = plain_options();
    options.cost_function = walled;
    options.cost_data = &wall;
    options.tol = 1e-7;
    sot_job *job = NULL;
    sot_result result;
    tap_require(open_job(xs, ROWS, ys, columns, &options, &job));
    tap_require(sot_job_run(job, &result));
    tap_require(sot_job_map(job, &xs[4], 1, mapped));
    sot_job_free(job);
    return result.status == SOT_JOB_CONVERGED ? result.value : NAN;
}

static void check_huge_costs(void)
{
    double mapped[2];
    TAP_NEAR(value_with_wall(DBL_MAX, COLUMNS, &mapped[0]),
             value_with_wall(INFINITY, COLUMNS, &mapped[1]), 1e-10,
             "a callback's huge cost is avoided like infinity");
    TAP_NEAR(mapped[0], mapped[1], 1e-6, "by the map too");
    /* Without the last two columns, the last two rows have only walls. */
    TAP_NEAR(value_with_wall(1e300, 3, mapped) / 1e300, 2.0 / ROWS, 1e-6, "or else it is paid");
}

/* The cost is convex in y - x, so the plan keeps the order: in 35ths, each x has 5 and each y 7. */
static void check_exact_callback(void)
{
    double expected = 0;
    for (size_t part = 0; part < ROWS * COLUMNS; part++)
        expected += uphill(NULL, &xs[part / COLUMNS], &ys[part / ROWS], 1) / (ROWS * COLUMNS);
    sot_options options;
    sot_options_init(&options);
    options.epsilon = 0;
    options.cost_function = uphill;
    sot_job *job = NULL;
    sot_result result;
    tap_require(open_job(xs, ROWS, ys, COLUMNS, &options, &job));
    tap_require(sot_job_run(job, &result));
    TAP_NEAR(result.value, expected, 1e-15, "a callback is solved exactly at epsilon 0");
    sot_job_free(job);
}

/* From a file, the reader would refuse it first. */
static void check_bad_warm_start(void)
{
    sot_options options = plain_options();
    options.warm_start = (const double[COLUMNS]){0, 0, NAN};
    options.warm_start_count = COLUMNS;
    sot_job *job = NULL;
    tap_check(open_job(xs, ROWS, ys, COLUMNS, &options, &job) == SOT_ERROR_INPUT &&
                  strstr(sot_last_error(), "row 3 of the warm start"),
              "a NaN in a warm start is named");
    sot_job_free(job);
}

static double rounded_violation(sot_job *job)
{
    double plan[ROWS][COLUMNS];
    tap_require(sot_job_plan(job, true, 3, ROWS - 3, plan[3]));
    tap_require(sot_job_plan(job, true, 0, 3, plan[0]));
    double sums[ROWS + COLUMNS] = {0};
    for (size_t i = 0; i < ROWS; i++)
        for (size_t j = 0; j < COLUMNS; j++) {
            sums[i] += plan[i][j];
            sums[ROWS + j] += plan[i][j];
        }
    double violation = 0;
    for (size_t k = 0; k < ROWS + COLUMNS; k++)
        violation += fabs(sums[k] - 1.0 / (k < ROWS ? ROWS : COLUMNS));
    return violation;
}

static void check_reading_between_steps(sot_reg reg, const char *name)
{
    sot_options options = plain_options();
    options.reg = reg;
    options.epsilon = 0.01;
    double potentials[2][COLUMNS];
    double worst = 0;
    for (int reads = 0; reads < 2; reads++) {
        sot_job *job = NULL;
        tap_require(open_job(xs, ROWS, ys, COLUMNS, &options, &job));
        for (int step = 0; step < 12; step++) {
            worst = reads ? tap_worse(worst, rounded_violation(job)) : 0;
            tap_require(sot_job_step(job, NULL));
        }
        tap_require(sot_job_potential(job, SOT_TARGET, potentials[reads]));
        if (reads)
            tap_check(sot_job_plan(job, false, ROWS, 1, &worst) == SOT_ERROR_ARGUMENT,
                      "%s: there is no row past the last", name);
        sot_job_free(job);
    }
    TAP_NEAR(worst, 0, 1e-14, "%s: the rounded plan is exact after every step", name);
    bool same = true;
    for (size_t j = 0; j < COLUMNS; j++)
        same = same && potentials[0][j] == potentials[1][j];
    tap_check(same, "%s: reading does not change the course of the solver", name);
}

int main(void)
{
    check_callback();
    check_huge_costs();
    check_exact_callback();
    check_bad_warm_start();
    check_reading_between_steps(SOT_REG_ENTROPY, "entropy");
    check_reading_between_steps(SOT_REG_CHI2, "chi2");
    return tap_finish();
}
