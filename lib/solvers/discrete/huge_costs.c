#include "lib/solvers/discrete/huge_costs.h"

#include "lib/geometry/cost/cost.h"

#include <float.h>

/* The level, in resolutions and in detours. A higher one tells closer huge costs apart, and leaves
 * the marginals fewer digits. */
static const double resolutions = 0x1p24;
static const double detours = 1024;

/* Sums of potentials of this size are still finite. */
static const double ceiling = 0x1p960;

double sot_lowered_cost(const sot_huge_costs *huge, double cost)
{
    if (huge->level == 0 || !(cost >= huge->least) || cost == INFINITY)
        return cost;
    return fmin(huge->level + huge->slope * (cost - huge->least), ceiling);
}

static double lowered_between(void *data, const double *x, const double *y, size_t dim)
{
    const sot_huge_costs *huge = data;
    return sot_lowered_cost(huge, sot_cost_between(&huge->given->cost, x, y, dim));
}

bool sot_huge_costs_lower(sot_huge_costs *huge, double largest_cost, double resolution,
                          double detour, size_t points)
{
    const double level = fmax(resolutions * resolution, (detours + (double)points) * detour);
    if (huge->least == INFINITY || !(level > 0 && level < fmin(huge->least, ceiling)))
        return false;
    huge->level = level;
    /* Costs that differ by little keep their differences, and others their ratios. */
    const bool alike = (largest_cost - huge->least) * (double)points < level;
    huge->slope = alike ? 1 : level / huge->least;
    huge->unit = alike ? sot_lowered_cost(huge, largest_cost) : level;
    huge->lowered = *huge->given;
    huge->lowered.cost =
        (sot_ground_cost){.kind = SOT_COST_CALLBACK, .function = lowered_between, .data = huge};
    return true;
}

double sot_huge_costs_least_paid(const sot_huge_costs *huge, double lowered_cost)
{
    return fmax(lowered_cost - huge->largest_ordinary, 0) / huge->unit * huge->least;
}
