/* What every regularised discrete method shares: the problem, the potentials, the scaling of
 * epsilon, the choice of precision, stalling, and all the answers. A method only says how to
 * improve the potentials at the current temperature. */
#ifndef SOT_DISCRETE_DISCRETE_H
#define SOT_DISCRETE_DISCRETE_H

#include "lib/core/solver.h"
#include "lib/solvers/discrete/debias.h"
#include "lib/solvers/discrete/islands.h"
#include "lib/solvers/discrete/solution.h"
#include "lib/solvers/discrete/stall.h"
#include "lib/solvers/discrete/sweep.h"

typedef struct sot_discrete sot_discrete;

typedef struct sot_discrete_method {
    /* Optional, like all below but `advance`. Sets `own`, from the solver's pool. */
    sot_status (*create)(sot_discrete *solver);
    /* Called at each new temperature or precision, when `now` has just been measured. */
    sot_status (*start)(sot_discrete *solver);
    /* Works for a short while. If that ends an iteration, it measures `now` and counts it. */
    sot_status (*advance)(sot_discrete *solver);
    void (*describe)(sot_discrete *solver, const sot_state_visitor *visitor);
    sot_status (*restored)(sot_discrete *solver);
    /* Adds to the report, for which `answer` has been measured. */
    sot_status (*report)(sot_discrete *solver, sot_report *report);

    bool is_quasi_newton; /* as are the methods that `auto` picks */
    bool keeps_u;         /* u is a variable; otherwise it is always the transform of v */
    bool reads_columns;   /* as much as rows */
    bool starts_single;   /* its early iterations tolerate single precision */
} sot_discrete_method;

/* Why no further step can help, whatever the error does. The numbers are saved. */
typedef enum sot_impasse {
    SOT_IMPASSE_NONE = 0,
    SOT_IMPASSE_LINE_SEARCH = 1,
    SOT_IMPASSE_INFEASIBLE = 2
} sot_impasse;

/* The mass that the last search found stranded, at what error, and at what time of the watch. */
typedef struct sot_island_search {
    double stranded, error, time;
} sot_island_search;

#define SOT_NO_ISLAND_SEARCH ((sot_island_search){INFINITY, INFINITY, 0})

struct sot_discrete {
    sot_discrete_base base;
    const sot_discrete_method *method;
    void *own;
    const sot_options *options;
    sot_pairs pairs;
    const sot_regulariser *regulariser;
    sot_sweeper *sweeper;
    sot_islands *islands;
    sot_debias *debias; /* NULL unless asked for */
    double epsilon;
    bool cools;    /* whether it may pass through larger values of epsilon */
    bool screened; /* it violates the marginals by design */

    /* Saved. */
    sot_iterate now;    /* its error is INFINITY in the middle of an iteration */
    double temperature; /* the value of epsilon being solved for; 0 before the first step */
    uint64_t prelude;   /* a sparse problem starts as an entropic one, whose passes are cheaper */
    uint64_t iterations;
    uint64_t single, listed; /* how sweeps run */
    uint64_t impasse;
    sot_stall_watch watch;
    double shortcut_error; /* the last error, while epsilon is tried without cooling; else 0 */
    sot_island_search search;

    /* The reported potentials, measured at epsilon in double precision. */
    sot_iterate answer;
    double surcharge; /* what its plan pays for huge costs, beyond their lowered level */
    sot_unbalanced_answer unbalanced;
    bool answered;
};

static inline bool sot_discrete_is_in_last_stage(const sot_discrete *solver)
{
    return solver->temperature == solver->epsilon && !solver->prelude;
}

/* A sweep along the regulariser's rows, at the current temperature. */
sot_sweep sot_discrete_sweep(const sot_discrete *solver, bool transforms);
sot_status sot_discrete_measure(sot_discrete *solver, bool transforms, sot_iterate *iterate);

/* The tolerance that the value meets, as far as mass with far to go may leave it off. */
double sot_gaps_bias(const sot_discrete *solver);

/* To be called after each iteration. If `moved`, the potentials must be measured again. */
sot_status sot_gaps_attend(sot_discrete *solver, bool *moved);

/* Adds the duality gap and the share of zeros to a report. */
sot_status sot_discrete_report_sparsity(sot_discrete *solver, sot_report *report);

sot_status sot_discrete_create(const sot_problem *problem, const sot_discrete_method *method,
                               void **solver);
sot_status sot_discrete_step(void *solver, const sot_batch *batch);
sot_standing sot_discrete_standing(const void *solver);
void sot_discrete_describe(void *solver, const sot_state_visitor *visitor);
sot_status sot_discrete_restored(void *solver);
sot_status sot_discrete_report(void *solver, sot_report *report);
sot_status sot_discrete_solve(void *solver, bool wants_potentials, sot_solution *solution);

#define SOT_DISCRETE_TOL 1e-6
#define SOT_DISCRETE_OPTIONS                                                                       \
    "epsilon relative-epsilon precision atoms warm-start debias textbook bracket"

/* All of a sot_solver_ops but its name, method, options, regs and create. */
#define SOT_DISCRETE_OPS                                                                           \
    .family = SOT_FAMILY_DISCRETE, .default_tol = SOT_DISCRETE_TOL, .destroy = sot_destroy_pooled, \
    .step = sot_discrete_step, .standing = sot_discrete_standing, .report = sot_discrete_report,   \
    .describe = sot_discrete_describe, .restored = sot_discrete_restored,                          \
    .potential = sot_solution_potential, .map = sot_solution_map, .plan = sot_solution_plan

#endif
