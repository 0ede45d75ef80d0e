#include "lib/solvers/continuous/pilot.h"

#include "lib/geometry/cost/cost.h"

#include <math.h>

sot_status sot_pilot_epsilon(const sot_problem *problem, const sot_batch *pilot, double *epsilon)
{
    sot_cloud clouds[2];
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        if (pilot->counts[side] == 0)
            return SOT_FAIL(SOT_ERROR_INPUT, "the %s ended before its first sample",
                            sot_side_name(side));
        clouds[side] = (sot_cloud){.count = pilot->counts[side], .points = pilot->points[side]};
    }
    double spread = 0;
    if (problem->options->epsilon == SOT_AUTO)
        SOT_TRY(sot_cost_spread(&problem->cost, problem->dim, &clouds[SOT_SOURCE],
                                &clouds[SOT_TARGET], &spread));
    *epsilon = sot_epsilon_for(problem->options, spread);
    if (!(*epsilon >= 1e-290 && *epsilon <= 1e290))
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "epsilon is %g, which is too close to the limits of double precision",
                        *epsilon);
    return SOT_OK;
}

double sot_total_variance(const double *points, size_t count, size_t dim, double *centre)
{
    const sot_ground_cost squared = {.kind = SOT_COST_SQEUCLIDEAN};
    sot_cloud_centre(&(sot_cloud){.count = count, .points = points}, dim, centre);
    double variance = 0;
    for (size_t i = 0; i < count; i++)
        variance += sot_cost_between(&squared, points + i * dim, centre, dim) / (double)count;
    return variance;
}
