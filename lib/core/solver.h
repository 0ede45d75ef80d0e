/* The table of operations behind which every method stands.
 *
 * A solver never calls a sampler, prints, saves or reads a clock. Its state after k steps depends
 * only on the problem and the batches: not on budgets, `tol`, the thread count, or on calls to the
 * operations that only read it. That is what makes a resume exact. */
#ifndef SOT_CORE_SOLVER_H
#define SOT_CORE_SOLVER_H

#include "lib/core/error_budget.h"
#include "lib/core/problem.h"
#include "lib/core/state.h"

#include <assert.h>

typedef enum sot_family {
    SOT_FAMILY_SEMIDISCRETE, /* source in batches, target in memory */
    SOT_FAMILY_CONTINUOUS,   /* both in batches */
    SOT_FAMILY_DISCRETE      /* both in memory */
} sot_family;

typedef struct sot_batch_request {
    size_t counts[2]; /* points wanted for the next step, by sot_side, over the whole team */
    /* Every rank must see all of them. Otherwise each sees its share, and the solver combines. */
    bool replicated;
    bool held_back; /* of a side that has such rows, these; and otherwise never these */
    /* In place of any points: the solver derives samples from problem->gaussians, which are worth
     * so many independent ones. */
    size_t derived;
    bool is_lengthy; /* the step may take seconds, however quick the last one was */
} sot_batch_request;

/* Finite points. Fewer than requested only at the end of a stream; a rank's share may be empty. */
typedef struct sot_batch {
    const double *points[2];
    size_t counts[2];
} sot_batch;

enum { SOT_MAX_FIGURES = 16 };

/* Measured at the reported potentials. The job zeroes it before asking. */
typedef struct sot_report {
    bool measured;
    double epsilon;
    double value, transport_cost;
    sot_error_budget value_error, cost_error;
    double marginal_error, marginal_error_stderr;
    sot_figure figures[SOT_MAX_FIGURES]; /* names are string literals */
    size_t figures_count;
    double wasted_share; /* of the samples, by their unequal weights */
    /* Owned by the solver. Advice says why it has not converged, and a warning stands if it has. */
    const char *advice, *warning;
} sot_report;

/* Enough to decide, after every step, whether to go on. */
typedef struct sot_standing {
    /* The job has converged when this is at most `tol`: the marginal error plus its noise, or
     * INFINITY while nothing may be claimed. */
    double error_bound;
    /* More steps will not lower the error; the report's advice says why. */
    bool stalled;
    /* Where no tolerance is given: it is too early to stop, or, with no budget either, time to. */
    bool is_brief, is_long;
    double measured_samples; /* consecutive ones, that the error bound rests on */
    double measurement;      /* changes when the report is worth another look */
    uint64_t iterations;     /* as users count them; options->max_iterations is compared with it */
    bool optimal;            /* nothing is left to do, whatever the tolerance */
    double epsilon;          /* once it is known, for a job whose report is given up; or 0 */
} sot_standing;

typedef struct sot_map_request {
    sot_side from;
    sot_output output;
    const double *points;
    size_t count;
    /* One number in [0, 1) a point, for SOT_OUTPUT_DRAW. With them, an index is a draw too. */
    const double *uniforms;
    double *mapped;
} sot_map_request;

typedef enum sot_epsilon_range {
    SOT_EPSILON_POSITIVE,
    SOT_EPSILON_ANY,
    SOT_EPSILON_ZERO /* its problem has no regulariser */
} sot_epsilon_range;

typedef struct sot_solver_ops {
    const char *name; /* as --method spells it */
    sot_method method;
    sot_family family;
    sot_epsilon_range epsilons;
    /* By sot_side: that marginal is penalised, not kept. If either is, weights keep their masses.
     */
    bool relaxes[2];
    bool holds_rows_back; /* of a side in memory, lest it learn them all by heart */
    /* The options it honours, by name, with spaces between, beyond those that all methods do:
     * method, cost, reg, seed, threads, checkpoint-every, tol, value-tol, max-iterations and
     * max-seconds. */
    const char *options;
    unsigned regs; /* a bit for each sot_reg it takes */
    double default_tol;

    /* Allocates all that the solver will need. It sees no samples, so that a checkpoint alone can
     * rebuild it; on failure *solver is left NULL. */
    sot_status (*create)(const sot_problem *problem, void **solver);
    void (*destroy)(void *solver);

    /* Both NULL for discrete methods. No request exceeds largest_request on either side. */
    size_t (*largest_request)(const void *solver);
    sot_batch_request (*request)(const void *solver);
    /* Here, and in all that a running job calls, loops that can take seconds heed the halt. */
    sot_status (*step)(void *solver, const sot_batch *batch);
    /* Takes constant time. */
    sot_standing (*standing)(const void *solver);
    /* May cost a pass over the data. Called at a stop, a checkpoint, and now and then between. */
    sot_status (*report)(void *solver, sot_report *report);

    /* For a sampled method that takes --bracket: how many source samples it wants, apart from those
     * of its steps, and the bounds that it adds to its report from as many or fewer. */
    size_t (*bracket_request)(const void *solver);
    sot_status (*bracket)(void *solver, const sot_cloud *samples, sot_report *report);

    /* Visits the same fields for saving and loading; after loading, `restored` checks them and
     * rebuilds what follows from them. */
    void (*describe)(void *solver, const sot_state_visitor *visitor);
    sot_status (*restored)(void *solver);

    /* Only for a method that moves the atoms: where they stood when it was last measured. It has
     * neither a potential nor a map. */
    void (*points)(const void *solver, double *points);
    /* For a side in memory. NULL for continuous methods. */
    sot_status (*potential)(void *solver, sot_side side, double *potential);
    sot_status (*map)(void *solver, const sot_map_request *request);
    /* Dense rows of the plan. NULL unless discrete. */
    sot_status (*plan)(void *solver, size_t first_row, size_t rows, double *plan);
    /* Optional, for a plan that is held sparse: the entries of a row that are above 0, in order. */
    sot_status (*plan_row)(void *solver, size_t row, uint32_t *columns, double *masses,
                           size_t *count);
} sot_solver_ops;

static inline void sot_report_figure(sot_report *report, const char *name, double value)
{
    assert(report->figures_count < SOT_MAX_FIGURES);
    if (report->figures_count < SOT_MAX_FIGURES)
        report->figures[report->figures_count++] = (sot_figure){name, value};
}

/* A bound that is not finite is left out of the result. */
static inline void sot_report_bracket(sot_report *report, double lower, double upper)
{
    sot_report_figure(report, "value_lower", lower);
    sot_report_figure(report, "value_upper", upper);
}

#endif
