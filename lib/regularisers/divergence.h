/* The Sinkhorn divergence, which takes the entropic bias out of a value:
 *
 *     S(a, b) = W(a, b) - W(a, a) / 2 - W(b, b) / 2. */
#ifndef SOT_REGULARISERS_DIVERGENCE_H
#define SOT_REGULARISERS_DIVERGENCE_H

#include "lib/core/problem.h"

/* Its three problems. */
enum { SOT_BETWEEN, SOT_SOURCE_ITSELF, SOT_TARGET_ITSELF, SOT_DIVERGENCE_TERMS };

/* Which of the user's measures stands on one side of such a problem. */
static inline sot_side sot_divergence_measure(size_t term, sot_side side)
{
    return term == SOT_BETWEEN ? side : term == SOT_SOURCE_ITSELF ? SOT_SOURCE : SOT_TARGET;
}

/* It is linear, so it also combines the three problems' sums over a batch. */
static inline double sot_divergence(const double values[SOT_DIVERGENCE_TERMS])
{
    return values[SOT_BETWEEN] - (values[SOT_SOURCE_ITSELF] + values[SOT_TARGET_ITSELF]) / 2;
}

#endif
