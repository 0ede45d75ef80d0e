#include "lib/solvers/semidiscrete/pilot.h"

#include "lib/core/halt.h"
#include "lib/core/team.h"
#include "lib/geometry/cost/cost.h"

#include <math.h>
#include <string.h>

/* The annealing corrects what so few rows get wrong. */
enum { ROWS = 96, ROWS_TOGETHER = SOT_PILOT_SCRATCH - 2 };

typedef struct cost_walk {
    const sot_atoms *atoms;
    sot_geometry *geometry;
    const sot_cloud *samples;
    size_t dim, rows;
    double huge; /* costs from here on set no scale */
    double *costs;
} cost_walk;

/* The costs of row number `row`, which must be asked for in order. */
static const double *costs_of(const cost_walk *walk, size_t row)
{
    if (row % ROWS_TOGETHER == 0) {
        /* Groups are spaced over the whole pilot, which may be correlated. */
        const size_t first = row * (walk->samples->count / walk->rows);
        sot_geometry_costs(walk->geometry, 0, walk->samples->points + first * walk->dim,
                           sot_min_size(ROWS_TOGETHER, walk->rows - row), walk->costs);
    }
    return walk->costs + row % ROWS_TOGETHER * walk->atoms->count;
}

/* Also returns, in own[2], this shard's weighted sum of costs and of weights. */
static sot_status find_row_means(const cost_walk *walk, double *means, double own[2])
{
    double *masses = means + ROWS;
    for (size_t row = 0; row < walk->rows; row++) {
        SOT_TRY(sot_check_halt());
        const double *costs = costs_of(walk, row);
        for (size_t j = 0; j < walk->atoms->count; j++)
            if (costs[j] < walk->huge) {
                means[row] += walk->atoms->weights[j] * costs[j];
                masses[row] += walk->atoms->weights[j];
            }
        own[0] += means[row];
        own[1] += masses[row];
    }
    SOT_TRY(sot_team_combine(walk->atoms->shards, SOT_COMBINE_SUM, means, 2 * ROWS));
    for (size_t row = 0; row < walk->rows; row++)
        means[row] = masses[row] > 0 ? means[row] / masses[row] : 0;
    return SOT_OK;
}

/* Adds to each shard's variance that of the shards' means. */
static sot_status pool_spreads(const sot_team *shards, const double own[2], double *spread)
{
    double totals[] = {own[0], own[1]};
    SOT_TRY(sot_team_combine(shards, SOT_COMBINE_SUM, totals, 2));
    const double apart = own[1] > 0 ? own[0] / own[1] - totals[0] / totals[1] : 0;
    double variance = own[1] / totals[1] * (*spread * *spread + apart * apart);
    SOT_TRY(sot_team_combine(shards, SOT_COMBINE_SUM, &variance, 1));
    *spread = sqrt(variance);
    return SOT_OK;
}

/* Welford's update of each column, in units of the spread. Returns the weighted variance. */
static double measure_columns(const cost_walk *walk, const double *row_means, double spread,
                              double *scratch, double *means)
{
    const size_t count = walk->atoms->count;
    double *seen = scratch;
    double *squares = scratch + count;
    memset(scratch, 0, 2 * count * sizeof *scratch);
    memset(means, 0, count * sizeof *means);
    for (size_t row = 0; row < walk->rows && !sot_is_halted(); row++) {
        const double *costs = costs_of(walk, row);
        for (size_t j = 0; j < count; j++) {
            if (!(costs[j] < walk->huge))
                continue;
            const double cost = (costs[j] - row_means[row]) * (1 / spread);
            const double apart = cost - means[j];
            means[j] += apart / ++seen[j];
            squares[j] += apart * (cost - means[j]);
        }
    }
    double variance = 0;
    for (size_t j = 0; j < count; j++) {
        variance += walk->atoms->weights[j] * squares[j] / fmax(seen[j], 1);
        means[j] *= spread;
    }
    return variance;
}

sot_status sot_pilot_measure(const sot_problem *problem, const sot_atoms *atoms,
                             sot_geometry *geometry, const sot_cloud *samples, double *scratch,
                             double *mean_costs, sot_pilot *pilot)
{
    double huge = INFINITY;
    sot_status status =
        sot_cost_spread(&problem->cost, problem->dim, samples, atoms->cloud, &pilot->spread);
    if (status == SOT_OK)
        status = sot_cost_huge(&problem->cost, problem->dim, samples, atoms->cloud, &huge);
    double failures = status != SOT_OK;
    SOT_TRY(sot_team_combine(atoms->shards, SOT_COMBINE_SUM, &failures, 1));
    SOT_TRY(sot_team_outcome(status, failures > 0));

    const cost_walk walk = {atoms,
                            geometry,
                            samples,
                            problem->dim,
                            sot_min_size(ROWS, samples->count),
                            huge,
                            scratch + 2 * atoms->count};
    double row_means[2 * ROWS] = {0};
    double own[2] = {0};
    SOT_TRY(find_row_means(&walk, row_means, own));
    if (atoms->shards)
        SOT_TRY(pool_spreads(atoms->shards, own, &pilot->spread));
    double variance = measure_columns(&walk, row_means, pilot->spread, scratch, mean_costs);
    SOT_TRY(sot_halt_status());
    SOT_TRY(sot_team_combine(atoms->shards, SOT_COMBINE_SUM, &variance, 1));
    pilot->cost_scale = pilot->spread * (variance > 0 ? sqrt(variance) : 1);
    return SOT_OK;
}
