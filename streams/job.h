/* The inside of a job, shared by the files of this folder. */
#ifndef SOT_STREAMS_JOB_H
#define SOT_STREAMS_JOB_H

#include "host/clock.h"
#include "lib/core/halt.h"
#include "lib/core/options.h"
#include "lib/core/snapshot.h"
#include "lib/core/solver.h"
#include "lib/estimation/correlation.h"
#include "lib/estimation/stopping.h"
#include "lib/solvers/semidiscrete/drawn_atoms.h"
#include "samplers/reordered.h"
#include "streams/checkpoint/archive.h"
#include "streams/checkpoint/checkpoint_file.h"
#include "streams/feed.h"
#include "streams/trace.h"

#include <math.h>

/* What is asked of a job between steps. The processes of a team grant each other's requests. */
enum {
    SOT_REQUEST_STOP = 1,
    SOT_REQUEST_SAVE = 2,
    SOT_REQUEST_MEASURE = 4,
    SOT_REQUEST_TIME_UP = 8,
    SOT_REQUEST_TIMING_PROBE = 16 /* measure, to learn how long the last report will take */
};

/* Where a side came from: as the user named it, and as sot_measure_reopen finds it. */
typedef struct sot_provenance {
    const char *name, *origin;
    uint64_t fingerprint;
} sot_provenance;

/* Times are read from sot_clock. */
typedef struct sot_timing {
    double seconds; /* worked before `since` */
    double since;   /* when the present call began; 0 between calls */
    double next_save, next_progress;
    double measuring; /* seconds spent on reports since the job was opened */
    double seconds_at_open;
    double last_measured;
    uint64_t next_measured_step;
} sot_timing;

/* The state of deadline.h. Times are read from sot_clock. */
typedef struct sot_deadline {
    bool is_on; /* in the calls that do a job's work */
    sot_halt halt;
    double end_of_budget; /* INFINITY but on the process that keeps the time */
    /* For the attempt in hand: the requests that shorten it, the time that it then still has, and
     * when it must end. */
    int heeded;
    double grace;
    _Atomic double due;
    _Atomic double asked; /* when a request that is not yet granted was first seen; or INFINITY */

    sot_snapshot snapshot;      /* empty for a solver as it is created */
    bool has_snapshot;          /* that the job could go back to */
    uint64_t steps, iterations; /* at the snapshot */
    double next_snapshot;

    /* In seconds, since the job was opened; 0 before the first. */
    double last_step, longest_step, longest_report, setting_up;
} sot_deadline;

/* The state of mixing.c. */
typedef struct sot_mixing {
    sot_blocking sides[2]; /* of the first process's samples */
    double next_look;      /* samples, over the team */
} sot_mixing;

/* The state of drawn_atoms.c. */
typedef struct sot_atoms_check {
    sot_drawn_atoms atoms;
    double *samples; /* the first of the source; NULL unless the atoms are drawn */
    size_t numbers, capacity;
} sot_atoms_check;

struct sot_job {
    sot_pool pool;
    sot_options options;
    sot_guarded_team team;
    const char *isa;
    const char *first_release; /* that began it, if it was read from a checkpoint */

    /* By the user's sides. A cloud is kept for a side that the solver holds, and for both sides
     * of a matrix. */
    sot_cloud clouds[2];
    sot_measure *owners[2]; /* of the clouds, unless the pool is */
    sot_feed feeds[2];
    sot_provenance provenance[2];
    const char *const *column_names[2]; /* or NULL */
    bool swapped;                       /* the solver's source is the user's target */
    bool has_disclosed_sides;
    double *gathered[2]; /* whole batches, for a team's replicated requests */
    double *counts_by_rank;

    const sot_solver_ops *ops;
    sot_problem problem;
    void *solver; /* NULL in a loaded job, or after a halt, until sot_job_need_solver */
    uint64_t steps;

    sot_result result; /* the status and counts are current; the estimates, unless `stale` */
    bool stale;
    bool lacks_bracket;
    sot_figure figures[SOT_MAX_FIGURES];
    /* The last one, if this process has made any. Its texts are copies, as the solver may be
     * dropped.
     */
    sot_report report;
    bool has_report;
    char report_texts[2][SOT_MESSAGE_SIZE];
    char marked_advice[SOT_MESSAGE_SIZE], advice[SOT_MESSAGE_SIZE];
    sot_mixing mixing;
    sot_atoms_check atoms_check;
    sot_value_watch value_watch;
    sot_trace trace;
    sot_timing timing;
    sot_deadline deadline;

    /* plan.c: how to round the plan, as it stood after rounding_steps steps. */
    sot_pool rounding_pool;
    const struct sot_rounding *rounding;
    uint64_t rounding_steps;

    sot_checkpoint_file file; /* rank 0's */
    sot_archive saved;        /* the checkpoint being read */
    atomic_int requests; /* SOT_REQUEST_STOP and SOT_REQUEST_SAVE, from any thread or handler */
    bool unsaved;
    bool save_failed; /* in the present run */
    bool new_budgets; /* they differ from the saved ones */
    bool new_figures; /* the saved result lacks some that are now asked for */
    bool read_only;   /* opened by sot_job_load */
    bool broken;      /* a step failed half-way, so the solver's state is worthless */
};

/* The solver's name for a side of the user's, and the other way round. */
static inline sot_side sot_job_turn(const sot_job *job, sot_side side)
{
    return (side == SOT_TARGET) != job->swapped ? SOT_TARGET : SOT_SOURCE;
}

static inline bool sot_job_samples(const sot_job *job, sot_side side)
{
    return job->ops->family == SOT_FAMILY_CONTINUOUS ||
           (job->ops->family == SOT_FAMILY_SEMIDISCRETE && sot_job_turn(job, side) == SOT_SOURCE);
}

/* Whether a marginal is penalised, not kept. */
static inline bool sot_job_relaxes(const sot_job *job, sot_side side)
{
    return job->ops->relaxes[side] ||
           (sot_is_unbalanced(&job->options) && job->options.unbalanced[side] < INFINITY);
}

/* Whether weights keep their masses, in place of being normalised. */
static inline bool sot_job_keeps_masses(const sot_job *job)
{
    return job->ops->relaxes[SOT_SOURCE] || job->ops->relaxes[SOT_TARGET] ||
           sot_is_unbalanced(&job->options);
}

/* A sample of a barycentre's source holds a point of each of its measures. */
static inline size_t sot_job_sample_dim(const sot_job *job, sot_side side)
{
    return job->problem.dim * (side == SOT_SOURCE ? sot_max_size(job->problem.shares_count, 1) : 1);
}

static inline const char *sot_potential_name(sot_side side)
{
    return side == SOT_SOURCE ? "/potentials/u" : "/potentials/v";
}

#define SOT_JOB_NOTIFY(job, ...)                                                                   \
    sot_notify((job)->options.notice, (job)->options.notice_data, __VA_ARGS__)

/* job.c */
sot_status sot_job_check(const sot_job *job, sot_side side);
/* Fails for a barycentre, which has points and nothing else. */
sot_status sot_job_check_transports(const sot_job *job);
/* Call before using `solver`: a job that was loaded, or dropped it, builds it only when it must. */
sot_status sot_job_need_solver(sot_job *job);
/* That then builds it again from the snapshot. */
void sot_job_drop_solver(sot_job *job);
sot_status sot_job_create_solver(sot_job *job);
const char *sot_job_keep_text(sot_job *job, const char *text);

/* problem.c: takes a new problem from its measures. */
sot_status sot_job_take_problem(sot_job *job, sot_measure *const measures[2], const double *costs);
sot_status sot_job_attach_feed(sot_job *job, sot_side side, sot_measure *measure);
/* This process's rows of a held side: those that `given` (optional) has, if it is a shard. */
sot_status sot_job_rows_held(const sot_job *job, size_t total, const sot_measure *given,
                             sot_share *rows);

/* columns.c */
sot_status sot_job_keep_column_names(sot_job *job, sot_side side, const sot_measure *measure);
void sot_job_save_column_names(const sot_job *job, sot_side side, sot_archive *archive);
sot_status sot_job_restore_column_names(sot_job *job, sot_side side);

/* The order that a side's measure must have when it is given again. */
static inline sot_named_columns sot_job_saved_columns(const sot_job *job, sot_side side)
{
    return (sot_named_columns){job->column_names[side], job->problem.dim, "the job"};
}

/* matrix.c */
sot_status sot_index_measure(size_t count, const double *weights, sot_measure **measure);
sot_status sot_check_matrix(const bool relaxes[2], const double *costs, const sot_cloud *rows,
                            const sot_cloud *columns);

/* batch.c */
typedef enum sot_step_outcome { SOT_STEPPED, SOT_WAITING, SOT_EXHAUSTED } sot_step_outcome;
/* Draws a batch and takes a step on it. A step that is given up leaves the job SOT_WAITING. A
 * failure while SOT_WAITING is a sampler's: it has not touched the solver, and the whole team knows
 * of it. */
sot_status sot_job_try_step(sot_job *job, sot_step_outcome *outcome);
/* How many samples of a side the next step takes, over the whole team. */
size_t sot_job_wanted(const sot_job *job, sot_side side);

/* bracket.c. The first is called once the source has its feed. */
sot_status sot_job_prepare_bracket(sot_job *job);
sot_status sot_job_add_bracket(sot_job *job, sot_report *report);

/* mixing.c. The last is called after each step, by every process of a team. */
void sot_job_describe_mixing(sot_job *job, const sot_state_visitor *visitor);
void sot_job_follow_stream(sot_job *job, sot_side side, const double *points, size_t count);
sot_status sot_job_update_correlation(sot_job *job);

/* drawn_atoms.c. The first is called once the job holds its clouds, and the last by every process.
 */
sot_status sot_job_prepare_atoms_check(sot_job *job);
void sot_atoms_check_describe(sot_atoms_check *self, const sot_state_visitor *visitor);
void sot_atoms_check_offer(sot_atoms_check *self, const double *samples, size_t numbers);
sot_status sot_job_allow_for_atoms(sot_job *job, sot_report *report);

/* result.c */
double sot_job_seconds(const sot_job *job, double now);
/* Brings the estimates and the trace up to date. A bracket from samples takes long, and is added
 * only to an answer that is `final`. */
sot_status sot_job_measure(sot_job *job, bool final);
/* The result as it stands, into a caller's struct. */
void sot_job_copy_result(const sot_job *job, sot_result *result, size_t size);
/* For a job whose report, or whose setting up, was given up. */
void sot_job_leave_unmeasured(sot_job *job);
/* What the solver's standing and the budgets of counts say. */
sot_job_status sot_job_status_now(sot_job *job);
/* Measures the value, if the status waits for that. */
sot_status sot_job_watch_value(sot_job *job);
/* Sets the result's advice from `marked_advice`. */
void sot_job_spell_advice(sot_job *job);
/* Brings `seconds` and `seconds_left` up to date. */
void sot_job_time_result(sot_job *job, double now);

/* save.c */
sot_status sot_job_write_checkpoint(sot_job *job);
void sot_job_schedule_save(sot_job *job, double last_save_seconds);

/* restore.c: each reads job->saved. */
sot_status sot_job_restore_problem(sot_job *job, sot_measure *const given[2]);
sot_status sot_job_restore_solver(sot_job *job);
sot_status sot_job_restore_feed(sot_job *job, sot_side side);

/* resume.c */
typedef enum sot_resumption {
    SOT_RESUME_AS_GIVEN, /* the caller states the whole job again */
    SOT_RESUME_AS_SAVED  /* what the caller leaves out is as it was */
} sot_resumption;
sot_status sot_job_merge_options(sot_job *job, sot_resumption how);
/* A new reference to the measure of a sampled side: `given` (optional), once it is sure to be the
 * same; or the job's own. */
sot_status sot_job_find_sampler(const sot_job *job, sot_side side, sot_measure *given,
                                sot_measure **measure);
sot_status sot_job_resume_saved(sot_job *job, sot_resumption how, sot_measure *const measures[2],
                                const double *costs);

#endif
