/* Costs such as 1e32 that stand for "forbidden". Where one must be paid, potentials of its size
 * would have no digits left for the other costs. So solvers see them lowered to a level that still
 * exceeds any detour, which leaves the plan as it is, and the value is charged the difference. */
#ifndef SOT_DISCRETE_HUGE_COSTS_H
#define SOT_DISCRETE_HUGE_COSTS_H

#include "lib/core/problem.h"

#include <math.h>

typedef struct sot_huge_costs {
    const sot_problem *given;
    double bound; /* from which a cost is huge */
    double largest_ordinary, least;

    /* A huge cost c becomes level + slope (c - least). The level is 0 if none is lowered. */
    double level, slope;
    double unit;         /* no huge cost c becomes more than unit c / least */
    sot_problem lowered; /* it points to this struct, which must not move */
} sot_huge_costs;

static inline sot_huge_costs sot_huge_costs_start(const sot_problem *given)
{
    return (sot_huge_costs){.given = given, .bound = INFINITY, .least = INFINITY};
}

/* To be called with every finite cost, once the bound is set. */
static inline void sot_huge_costs_note(sot_huge_costs *huge, double cost)
{
    if (cost >= huge->bound)
        huge->least = cost < huge->least ? cost : huge->least;
    else if (cost > huge->largest_ordinary)
        huge->largest_ordinary = cost;
}

/* Returns whether there is anything to lower. The plan tells costs apart that differ by
 * `resolution`, and a way round a huge cost adds at most `detour` at each of the points. */
bool sot_huge_costs_lower(sot_huge_costs *huge, double largest_cost, double resolution,
                          double detour, size_t points);

double sot_lowered_cost(const sot_huge_costs *huge, double cost);

/* What a plan of mass 1 pays at least for huge costs, if its lowered cost is at least this. */
double sot_huge_costs_least_paid(const sot_huge_costs *huge, double lowered_cost);

#endif
