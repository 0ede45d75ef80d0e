#include "lib/solvers/continuous/batch_plan.h"

#include "lib/kernels/density.h"

#include <math.h>

void sot_batch_plan_init(sot_batch_plan *plan, sot_pool *pool, size_t capacity)
{
    for (int side = 0; side < 2; side++)
        plan->sides[side] = (struct sot_batch_plan_side){
            .potential = SOT_NEW(pool, double, capacity),
            .halves = {SOT_NEW(pool, double, capacity), SOT_NEW(pool, double, capacity)},
            .peaks = {SOT_NEW(pool, double, capacity), SOT_NEW(pool, double, capacity)},
            .lowered = SOT_NEW(pool, bool, capacity)};
}

/* By how much a point's scores must fall to bring its mass down to the ceiling. */
static double excess_score(bool entropy, double mass, double ceiling, double peak)
{
    if (entropy)
        return log2(mass / ceiling) + fmax(peak - SOT_DENSITY_LOG_LIMIT, 0);
    return peak * (1 - ceiling / mass);
}

bool sot_batch_plan_repair(sot_batch_plan *plan, const size_t counts[2], bool entropy, double scale)
{
    /* The margin stops rounding from lowering the same point again. */
    double heaviest = 1.5 * plan->ceiling;
    int worst_side = -1;
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        for (size_t i = 0; i < counts[side]; i++)
            if (sot_batch_plan_mass(plan, side, i) > heaviest) {
                heaviest = sot_batch_plan_mass(plan, side, i);
                worst_side = (int)side;
            }
    for (size_t i = 0; worst_side >= 0 && i < counts[worst_side]; i++) {
        struct sot_batch_plan_side *side = &plan->sides[worst_side];
        const double mass = sot_batch_plan_mass(plan, (sot_side)worst_side, i);
        if (mass > plan->ceiling) {
            const double peak = fmax(side->peaks[0][i], side->peaks[1][i]);
            side->potential[i] -= excess_score(entropy, mass, plan->ceiling, peak) / scale;
            side->lowered[i] = true;
        }
    }
    return worst_side >= 0;
}

void sot_batch_plan_finish(sot_batch_plan *plan, const size_t counts[2], bool entropy)
{
    const double most = 2 * plan->ceiling;
    for (sot_side number = SOT_SOURCE; number <= SOT_TARGET; number++) {
        struct sot_batch_plan_side *side = &plan->sides[number];
        for (size_t i = 0; i < counts[number]; i++)
            if (side->lowered[i] || sot_batch_plan_mass(plan, number, i) > most)
                side->halves[0][i] = side->halves[1][i] = plan->ceiling;
    }
    if (plan->mass > most) {
        plan->moment *= pow(most / plan->mass, entropy ? 1 : 2);
        plan->mass = most;
    }
}
