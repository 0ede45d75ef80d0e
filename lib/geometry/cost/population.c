#include "lib/geometry/cost/population.h"

#include "lib/core/memory.h"
#include "lib/geometry/cost/cost.h"

#include <math.h>

/* In root mean squares. Nearer rows, missed, cannot move a value by a standard error. */
static const double FAR_OUT = 6;
/* Outliers that are drawn so often show in the standard error. More errs towards wide error bars.
 */
static const double MANY_DRAWS = 100;

sot_status sot_population_survey(const sot_ground_cost *cost, size_t dim, const sot_cloud *rows,
                                 sot_population *population)
{
    *population = (sot_population){.rows = *rows};
    if (rows->count == 0)
        return SOT_OK;
    sot_pool pool = {0};
    double *centre = SOT_NEW(&pool, double, dim);
    SOT_TRY(sot_pool_status(&pool));
    sot_cloud_centre(rows, dim, centre);
    const sot_ground_cost squared = {.kind = SOT_COST_SQEUCLIDEAN};
    double mean = 0;
    double largest = 0;
    for (size_t i = 0; i < rows->count; i++) {
        const double square = sot_cost_between(&squared, rows->points + i * dim, centre, dim);
        mean += rows->weights[i] * square;
        largest = square > largest ? square : largest;
    }
    const double far = FAR_OUT * FAR_OUT * mean;
    double rms_square = 0;
    for (size_t i = 0; i < rows->count && largest > far; i++) {
        const double *row = rows->points + i * dim;
        const double weight = rows->weights[i];
        if (weight == 0 || sot_cost_between(&squared, row, centre, dim) <= far)
            continue;
        const double paid =
            sot_cost_is_supplied(cost) ? 0 : sot_cost_between(cost, row, centre, dim);
        population->has_outliers = true;
        population->outlying_mean += weight * paid;
        population->outlying_deviation = hypot(population->outlying_deviation, sqrt(weight) * paid);
        rms_square = hypot(rms_square, sqrt(weight) * paid * paid);
    }
    /* One over the kurtosis; 0 where that is not a number. */
    population->outlying_weight =
        fmax(pow(pow(population->outlying_deviation, 2) / rms_square, 2), 0);
    sot_pool_free(&pool);
    return SOT_OK;
}

double sot_population_bias(const sot_population *population, double samples)
{
    return exp(-samples * population->outlying_weight / MANY_DRAWS) *
           fmin(population->outlying_mean, population->outlying_deviation / sqrt(fmax(samples, 1)));
}
