/* A transport problem as solvers see it: validated, in memory, and free of files. */
#ifndef SOT_CORE_PROBLEM_H
#define SOT_CORE_PROBLEM_H

#include "lib/core/gaussian.h"
#include "lib/core/tuning.h"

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

/* The squared distance from the centre doubles from one shell to the next. The last has no end. */
enum { SOT_FAR_SHELLS = 96 };

/* The rows of a file, in memory or on disk, that lie so far out that samples would either miss them
 * or be swayed by them. */
typedef struct sot_far_rows {
    const double *centre; /* NULL if there are none */
    double inner_square;  /* where the first shell begins */
    double shell_weights[SOT_FAR_SHELLS];
    /* All rows of this shell and beyond are kept, with their weights in the file, so that they can
     * be summed exactly. So are nearer ones that jitter can carry there. */
    size_t first_kept_shell;
    double kept_square; /* where that shell begins */
    sot_cloud kept;
} sot_far_rows;

/* What is known of a sampled side that has rows, in memory or on disk. */
typedef struct sot_population {
    bool is_file;
    sot_cloud rows;   /* none unless every process holds them all in memory */
    double held_back; /* how many independent rows those that are held back are worth, or 0 */
    sot_far_rows far;
} sot_population;

/* Of the samples so far. Both are 0 for independent ones. */
typedef struct sot_correlation {
    double excess; /* of the variance of a long mean: 1 + excess samples are worth one */
    double memory; /* samples over which the stream forgets */
} sot_correlation;

/* What it costs a point to carry a mass other than its weight: (mass - weight)^2 / 2, or
 * KL(mass | weight), over the inverse penalty. Where that is 0, the marginal is kept. */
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
    sot_correlation correlation;    /* brought up to date between steps */
    sot_gaussian_mixture gaussians; /* the sampled source, if it is known to be one */
    sot_ground_cost cost;
    sot_marginal_penalty penalties[2]; /* of --unbalanced */
    /* Of the measures of a barycentre: above 0, with the sum 1. A sample of its source holds a
     * point of each. */
    const double *shares;
    size_t shares_count;
    sot_population *measures; /* with rows only if few. NULL where the ranks' measures differ */
    const sot_options *options;
    sot_tuning tuning;
    double saved_epsilon; /* of a job that is resumed, whichever release chose it; else 0 */
    int threads;          /* at least 1; results never depend on it */
} sot_problem;

static inline bool sot_has_relaxed_side(const sot_problem *problem)
{
    return problem->penalties[SOT_SOURCE].inverse_penalty > 0 ||
           problem->penalties[SOT_TARGET].inverse_penalty > 0;
}

#endif
