/* The options of a job. Include <streamot.h> rather than this file. */
#ifndef STREAMOT_OPTIONS_H
#define STREAMOT_OPTIONS_H

#include "base.h"

#include <float.h>

/* A real option that is left to the library. For counts and choices, zero says the same. */
#define SOT_AUTO (-DBL_MAX)

typedef enum sot_method {
    SOT_METHOD_AUTO = 0,
    SOT_METHOD_ASGD,
    SOT_METHOD_RFF,
    SOT_METHOD_KERNEL,
    SOT_METHOD_SINKHORN,
    SOT_METHOD_SAG,
    SOT_METHOD_GREENKHORN,
    SOT_METHOD_GREEDY,
    SOT_METHOD_SCREENKHORN,
    SOT_METHOD_DUAL,
    SOT_METHOD_SEMI_DUAL,
    SOT_METHOD_ALTERNATING,
    SOT_METHOD_RELAXED,
    SOT_METHOD_SEMI_RELAXED
} sot_method;

typedef enum sot_cost {
    SOT_COST_SQEUCLIDEAN = 0, /* |x - y|^2, with no 1/2 */
    SOT_COST_EUCLIDEAN,
    SOT_COST_L1,
    SOT_COST_COSINE,
    SOT_COST_POWER,    /* |x - y|^cost_power */
    SOT_COST_CALLBACK, /* implied by cost_function */
    SOT_COST_MATRIX    /* implied by sot_job_open_matrix */
} sot_cost;

typedef enum sot_reg { SOT_REG_ENTROPY = 0, SOT_REG_L2, SOT_REG_CHI2, SOT_REG_GROUP_LASSO } sot_reg;

typedef enum sot_precision {
    SOT_PRECISION_AUTO = 0,
    SOT_PRECISION_SINGLE,
    SOT_PRECISION_DOUBLE
} sot_precision;

typedef enum sot_schedule { SOT_SCHEDULE_AUTO = 0, SOT_SCHEDULE_SQRT } sot_schedule;

typedef enum sot_feature_map {
    SOT_FEATURE_MAP_AUTO = 0,
    SOT_FEATURE_MAP_DENSE,
    SOT_FEATURE_MAP_STRUCTURED,
    SOT_FEATURE_MAP_GRID
} sot_feature_map;

typedef enum sot_selection {
    SOT_SELECTION_AUTO = 0,
    SOT_SELECTION_UNIFORM,
    SOT_SELECTION_POWER,
    SOT_SELECTION_SOFTMAX
} sot_selection;

typedef enum sot_penalty { SOT_PENALTY_L2 = 0, SOT_PENALTY_KL } sot_penalty;

/* What opening a job does when its checkpoint exists. */
typedef enum sot_existing {
    SOT_EXISTING_RESUME = 0,
    SOT_EXISTING_REFUSE,
    SOT_EXISTING_REPLACE
} sot_existing;

/* The cost of moving source point x to target point y. Called from several threads at once. */
typedef double (*sot_cost_fn)(void *data, const double *x, const double *y, size_t dim);

struct sot_result;
/* Called between steps. Returning false interrupts the job, with its checkpoint saved. */
typedef bool (*sot_progress_fn)(void *data, const struct sot_result *result);

typedef enum sot_combine { SOT_COMBINE_SUM = 0, SOT_COMBINE_MIN, SOT_COMBINE_MAX } sot_combine;

/* The processes that share one job; <streamot-mpi.h> makes one from a communicator.
 * Every member makes the same calls, gets the same bits back, and returns 0 on success. */
typedef struct sot_team {
    size_t size; /* sizeof(sot_team) */
    int rank, ranks;
    void *data;
    int (*combine)(void *data, sot_combine how, double *values, size_t count);
    int (*broadcast)(void *data, int from_rank, void *bytes, size_t count);
} sot_team;

/* Fill with sot_options_init, then set what you need. Each field is the command's option of the
 * same name. An option that the method cannot honour is an error. Arrays and strings are copied
 * when the job opens. */
typedef struct sot_options {
    size_t size;

    /* The problem. A checkpoint resumes only with the same values. */
    sot_method method;
    sot_cost cost;
    double cost_power;
    sot_cost_fn cost_function;
    void *cost_data;
    double epsilon;          /* in cost units */
    double relative_epsilon; /* times the standard deviation of the cost; default 0.05 */
    sot_reg reg;
    sot_penalty penalty;   /* on the marginals of the relaxed problems */
    double gamma;          /* the penalty is divided by it */
    const int64_t *groups; /* a label for each source point */
    size_t groups_count;
    double group_weight;
    uint64_t atoms; /* draw this many atoms from the target */
    double jitter;  /* width of the uniform noise added to source draws */
    bool debias;    /* also report the Sinkhorn divergence */

    /* The method. A checkpoint resumes only with the same values. */
    bool textbook; /* discrete methods: no scaling of epsilon, no acceleration */
    bool shard;    /* asgd: each member of the team holds a part of the atoms */
    sot_precision precision;
    uint64_t seed;
    const double *warm_start; /* a potential v to start from (u, if the source holds the atoms) */
    size_t warm_start_count;
    sot_schedule schedule;
    sot_feature_map feature_map;
    double step;
    uint64_t batch;
    uint64_t features;
    double bandwidth;
    double clip;
    sot_selection selection;
    double selection_power, selection_temperature;
    uint64_t source_budget, target_budget; /* screenkhorn: points kept active */

    /* When to stop: at the end of the first step that meets one. Counts are lifetime totals. */
    double tol; /* on the marginal error; 0 never stops */
    uint64_t max_samples, max_iterations;
    double max_seconds;

    /* How to run. None of these changes the result, except the size of the team. */
    uint64_t threads;
    const char *checkpoint;  /* a path, or NULL for none */
    double checkpoint_every; /* seconds */
    sot_existing existing;
    const sot_team *team;
    sot_progress_fn progress;
    void *progress_data;
    sot_notice_fn notice;
    void *notice_data;
} sot_options;

SOT_API void sot_options_init_sized(sot_options *options, size_t size);
static inline void sot_options_init(sot_options *options)
{
    sot_options_init_sized(options, sizeof *options);
}

/* Sets an option by its name in the command, as in ("max-samples", "1e6") or ("cost", "power:3").
 * A switch takes "true" or "false". */
SOT_API sot_status sot_options_set(sot_options *options, const char *name, const char *text);

typedef enum sot_option_role {
    SOT_ROLE_PROBLEM = 0,
    SOT_ROLE_METHOD,
    SOT_ROLE_BUDGET,
    SOT_ROLE_RUN
} sot_option_role;

typedef struct sot_option_info {
    const char *name;
    const char *argument; /* a placeholder such as "E", choices such as "a|b", or NULL: a switch */
    const char *help;
    sot_option_role role;
} sot_option_info;

/* Lists what sot_options_set accepts; NULL past the last. */
SOT_API const sot_option_info *sot_option_at(size_t index);

#endif
