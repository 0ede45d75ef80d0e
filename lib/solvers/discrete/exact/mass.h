/* Masses as whole numbers, whose sums are exact. */
#ifndef SOT_DISCRETE_EXACT_MASS_H
#define SOT_DISCRETE_EXACT_MASS_H

#include "lib/solvers/discrete/pairs.h"

__extension__ typedef __int128 sot_mass;

#define SOT_MOST_MASS ((sot_mass)1 << 126)

static inline double sot_mass_value(sot_mass mass)
{
    return (double)mass * 0x1p-124;
}

/* The weights of the rows and then the columns, with equal sums. None is 0. */
void sot_masses_from(const sot_pairs *pairs, sot_mass *masses);

/* What rounding the weights may leave over where two sums of them were meant to be equal. */
#define SOT_MASS_ROUNDING (16 * DBL_EPSILON)

/* Whether an amount is no more than that, and nothing to a point of this mass either. Sent across
 * a wide gap, it could otherwise outweigh all the rest of the value. */
static inline bool sot_is_rounding(sot_mass amount, sot_mass lightest)
{
    return amount <= lightest >> 24 && sot_mass_value(amount) <= SOT_MASS_ROUNDING;
}

#endif
