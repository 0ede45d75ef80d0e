/* The penalties on marginals, point by point. */
#ifndef SOT_REGULARISERS_PENALTY_H
#define SOT_REGULARISERS_PENALTY_H

#include "lib/core/problem.h"

#include <math.h>

/* A KL marginal never quite empties; this is the logarithm of the least share that it keeps. */
#define SOT_LEAST_LOG_SHARE (-600.0)

static inline double sot_penalty_value(sot_marginal_penalty penalty, double weight, double mass)
{
    if (penalty.inverse_penalty == 0)
        return 0;
    const double excess = mass - weight;
    if (!penalty.kl)
        return excess * excess / (2 * penalty.inverse_penalty);
    const double log_share = mass > weight / 2 ? log1p(excess / weight) : log(mass / weight);
    return ((mass > 0 ? mass * log_share : 0) - excess) / penalty.inverse_penalty;
}

/* The mass that minimises penalty + potential * mass. */
static inline double sot_penalty_mass(sot_marginal_penalty penalty, double weight, double potential)
{
    return penalty.kl ? weight * exp(-penalty.inverse_penalty * potential)
                      : weight - penalty.inverse_penalty * potential;
}

/* That minimum: the point's term in the dual objective. */
static inline double sot_penalty_dual(sot_marginal_penalty penalty, double weight, double potential)
{
    const double exponent = -penalty.inverse_penalty * potential;
    if (penalty.kl && penalty.inverse_penalty > 0)
        return -weight * expm1(fmin(exponent, 300)) / penalty.inverse_penalty;
    return potential * (weight + exponent / 2);
}

/* The inverse of sot_penalty_mass, for an inverse penalty above 0. */
static inline double sot_penalty_potential(sot_marginal_penalty penalty, double weight, double mass)
{
    return (penalty.kl ? -fmax(log(mass / weight), SOT_LEAST_LOG_SHARE) : weight - mass) /
           penalty.inverse_penalty;
}

#endif
