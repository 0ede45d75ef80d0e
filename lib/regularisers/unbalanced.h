/* Unbalanced transport, with the plan's mass taken out.
 *
 * A plan is m P, where P has mass 1. With a and b normalised, the best P minimises
 *
 *     W = <c, P> + epsilon KL(P | a x b) + R1 KL(P 1 | a) + R2 KL(P' 1 | b)
 *
 * whatever m is, and the best m follows from W in closed form. So solvers seek P alone. Its dual,
 * like a balanced one, is unchanged when a constant passes from one potential to the other: this is
 * the translation-invariant form of Sejourne, Vialard and Peyre (2022). */
#ifndef SOT_REGULARISERS_UNBALANCED_H
#define SOT_REGULARISERS_UNBALANCED_H

#include "lib/regularisers/penalty.h"

/* The penalty that a side's c-transform meets, once its own potential has been optimised. */
static inline sot_marginal_penalty sot_penalty_behind(sot_marginal_penalty penalty,
                                                      double temperature)
{
    return (sot_marginal_penalty){true, penalty.inverse_penalty /
                                            (1 + temperature * penalty.inverse_penalty)};
}

/* The potential of a point with that c-transform, where its side adds `dual` to the objective. */
static inline double sot_relaxed_potential(sot_marginal_penalty penalty, double temperature,
                                           double transform, double dual)
{
    return transform + temperature * sot_penalty_behind(penalty, temperature).inverse_penalty *
                           (dual - transform);
}

typedef struct sot_weighted_side {
    size_t count;
    const double *weights, *potential;
    double missing; /* what the weights lack of 1, for points that can carry nothing */
} sot_weighted_side;

/* The required masses are the marginal of P at which a potential is optimal: the weights, if it is
 * kept. Returns the side's term of the dual objective. `required` may be NULL. */
double sot_find_required(sot_marginal_penalty penalty, const sot_weighted_side *side,
                         double *required);

typedef struct sot_unbalanced_answer {
    double mass, value;
    double mass_slope; /* how fast the mass falls as W rises */
    double shifts[2];  /* from the potentials of P to those of m P */
} sot_unbalanced_answer;

/* From the two sides' terms of the dual, whose sum is W. */
sot_unbalanced_answer sot_unbalanced_solve(const sot_problem *problem, double epsilon,
                                           const double duals[2]);

#endif
