/* A transport problem as solvers see it: validated, in memory, and free of files. */
#ifndef SOT_CORE_PROBLEM_H
#define SOT_CORE_PROBLEM_H

#include "lib/core/gaussian.h"
#include "streamot.h"

/* A cost between row points and column points. With SOT_COST_MATRIX a point is one number, its
 * index, so that matrices take the same paths as every other cost. */
typedef struct sot_ground_cost {
    sot_cost kind;
    double power;
    sot_cost_fn function;
    void *data;
    const double *matrix;
    size_t matrix_columns;
    bool transposed; /* rows are the user's target, columns the user's source */
} sot_ground_cost;

static inline sot_ground_cost sot_cost_transposed(sot_ground_cost cost)
{
    cost.transposed = !cost.transposed;
    return cost;
}

static inline const char *sot_side_name(sot_side side)
{
    return side == SOT_SOURCE ? "source" : "target";
}

typedef struct sot_cloud {
    size_t count; /* 0 if this side arrives in batches */
    const double *points;
    const double *weights; /* never NULL; they sum to 1 over all shards, and some may be 0 */
    double mass;           /* their sum as given, or 1 if none were; known for a sampled side too */
    size_t first, total;   /* this shard's place among all points; else 0 and count */
} sot_cloud;

/* All the rows of a side that is sampled from memory. */
typedef struct sot_population {
    sot_cloud rows;   /* none if the side is not, or a team samples it */
    double held_back; /* how many independent rows those that are held back are worth, or 0 */
    bool has_outliers;
    /* The mean and the root mean square over all rows of a built-in cost to the centre, which is
     * taken as 0 but for the outliers. */
    double outlying_mean, outlying_deviation;
    double outlying_weight; /* of the rows that make up most of that deviation */
} sot_population;

/* What it costs a point to carry a mass other than its weight: (mass - weight)^2 / (2
 * inverse_penalty), or KL(mass | weight) / inverse_penalty. A inverse_penalty of 0 keeps the
 * marginal. */
typedef struct sot_marginal_penalty {
    bool kl;
    double inverse_penalty;
} sot_marginal_penalty;

/* It, and everything it points to, outlives the solver. For a semi-discrete method the atoms are
 * always the target: where the user's source holds them, the job swaps the sides. */
typedef struct sot_problem {
    size_t dim;
    sot_cloud sides[2];             /* by sot_side */
    sot_population populations[2];  /* set after the solver is created, before its first step */
    sot_gaussian_mixture gaussians; /* the sampled source, if it is known to be one */
    sot_ground_cost cost;
    sot_marginal_penalty penalties[2]; /* of --unbalanced */
    /* Of the measures of a barycentre: above 0, with the sum 1. A sample of its source holds a
     * point of each. */
    const double *shares;
    size_t shares_count;
    const sot_options *options;
    double saved_epsilon; /* of a job that is resumed, whichever release chose it; else 0 */
    int threads;          /* at least 1; results never depend on it */
} sot_problem;

static inline bool sot_has_relaxed_side(const sot_problem *problem)
{
    return problem->penalties[SOT_SOURCE].inverse_penalty > 0 ||
           problem->penalties[SOT_TARGET].inverse_penalty > 0;
}

#endif
