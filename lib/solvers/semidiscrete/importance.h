/* A relaxed source. A sample with the c-transform t carries a weight in proportion to
 * exp(-inverse_penalty t), under the penalty behind the transform. Weights are scaled so that their
 * sum is the number of plain samples that they are worth; steps and estimates then take them as
 * they take those. */
#ifndef SOT_SEMIDISCRETE_IMPORTANCE_H
#define SOT_SEMIDISCRETE_IMPORTANCE_H

#include "lib/core/state.h"
#include "lib/regularisers/unbalanced.h"

/* The sums, and the sums of squares, of the weights so far, where a transform at `level` weighs 1.
 */
typedef struct sot_importance {
    double level, sum, squares;
    double scale; /* that a first batch sets, and that then stays, so that no sum is biased */
} sot_importance;

/* Sums over a batch, of weights that are 1 at its least transform. A team adds them up. */
typedef struct sot_reweighted_sums {
    double weights, squares;
    double terms; /* of the dual, each sot_penalty_dual of a transform over the least */
    double net_costs;
} sot_reweighted_sums;

void sot_importance_describe(sot_importance *importance, const sot_state_visitor *visitor);

/* Replaces transforms by weights. `net_costs` may be NULL. */
sot_reweighted_sums sot_importance_rows(sot_marginal_penalty penalty, double least, size_t count,
                                        double *transforms, const double *net_costs);

/* The plain samples that all so far are worth. */
static inline double sot_importance_worth(const sot_importance *importance)
{
    return importance->sum / importance->squares * importance->sum;
}

/* Forgets a part of the past, and the scale, and takes the level of a new batch. */
void sot_importance_follow(sot_importance *importance, sot_marginal_penalty penalty, double least);

/* Takes in a batch of `count` samples, and scales its sums. Returns the factor for its masses. */
double sot_importance_weigh(sot_importance *importance, sot_marginal_penalty penalty, double least,
                            double count, sot_reweighted_sums *sums);

/* Turns the ratio of those terms to those weights into the source's term of the dual. */
void sot_importance_conclude(const sot_importance *importance, sot_marginal_penalty penalty,
                             double *value, double *standard_error);

#endif
