#include "lib/solvers/discrete/exact/mass.h"

#include <math.h>

/* Scales one side to a sum of 1. The heaviest point takes what the rounding of that leaves. */
static void count_side(const sot_support *support, sot_mass *masses)
{
    const double unit = sot_mass_value(1);
    const sot_mass whole = (sot_mass)(1 / unit);
    sot_mass sum = 0;
    size_t heaviest = 0;
    for (size_t i = 0; i < support->count; i++) {
        sum += masses[i] = (sot_mass)ceil(support->weights[i] / unit);
        heaviest = masses[i] > masses[heaviest] ? i : heaviest;
    }
    const double lack = (double)(whole - sum) / (double)sum;
    for (size_t i = 0; i < support->count; i++) {
        const sot_mass added = (sot_mass)(lack * (double)masses[i]);
        masses[i] += added;
        sum += added;
    }
    masses[heaviest] += whole - sum;
}

void sot_masses_from(const sot_pairs *pairs, sot_mass *masses)
{
    count_side(&pairs->sides[SOT_SOURCE], masses);
    count_side(&pairs->sides[SOT_TARGET], masses + pairs->sides[SOT_SOURCE].count);
}
