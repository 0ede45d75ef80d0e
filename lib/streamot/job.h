/* Jobs: solving, checkpointing and mapping. Include <streamot.h> rather than this file. */
#ifndef STREAMOT_JOB_H
#define STREAMOT_JOB_H

#include "measure.h"
#include "options.h"

/* One thread at a time may use a job; different jobs are independent. */
typedef struct sot_job sot_job;

typedef enum sot_job_status {
    SOT_JOB_RUNNING = 0,
    SOT_JOB_CONVERGED,
    SOT_JOB_BUDGET,
    SOT_JOB_END_OF_STREAM,
    SOT_JOB_INTERRUPTED,
    SOT_JOB_STALLED
} sot_job_status;

/* A number that only some methods report, such as "duality_gap". */
typedef struct sot_figure {
    const char *name;
    double value;
} sot_figure;

/* Pointers are valid until the next call on the job. */
typedef struct sot_result {
    size_t size;
    sot_job_status status;
    bool measured; /* false while there are too few samples for the estimates, which are then 0 */
    const char *method, *isa;
    double epsilon;
    uint64_t samples, iterations;
    double value, value_stderr;
    double transport_cost, transport_cost_stderr;
    double marginal_error, marginal_error_stderr;
    double seconds;
    double seconds_left; /* an estimate; negative when unknown */
    const sot_figure *figures;
    size_t figures_count;
    const char *advice; /* why the job stalled or what limits the answer, or NULL */
} sot_result;

typedef enum sot_side { SOT_SOURCE = 0, SOT_TARGET = 1 } sot_side;

typedef enum sot_output {
    SOT_OUTPUT_MEAN = 0, /* dim numbers a point: the mean of where it goes */
    SOT_OUTPUT_INDEX,    /* one number: the row of the likeliest point, from 0 */
    SOT_OUTPUT_DRAW,     /* dim numbers: a draw from where it goes */
    SOT_OUTPUT_POTENTIAL /* one number */
} sot_output;

typedef enum sot_trace_column {
    SOT_TRACE_SAMPLES = 0,
    SOT_TRACE_ITERATIONS,
    SOT_TRACE_SECONDS,
    SOT_TRACE_VALUE,
    SOT_TRACE_VALUE_STDERR,
    SOT_TRACE_TRANSPORT_COST,
    SOT_TRACE_TRANSPORT_COST_STDERR,
    SOT_TRACE_MARGINAL_ERROR,
    SOT_TRACE_MARGINAL_ERROR_STDERR
} sot_trace_column;

/* The name that the command prints, such as "end_of_stream". */
SOT_API const char *sot_job_status_name(sot_job_status status);

/* Starts a job, or resumes options->checkpoint if it exists. Options may be NULL. */
SOT_API sot_status sot_job_open(sot_measure *source, sot_measure *target,
                                const sot_options *options, sot_job **job);
/* The same for a rows x columns matrix, where +inf forbids a pair. Weights may be NULL. */
SOT_API sot_status sot_job_open_matrix(size_t rows, size_t columns, const double *costs,
                                       const double *source_weights, const double *target_weights,
                                       const sot_options *options, sot_job **job);
/* Resumes a checkpoint with the problem saved in it. `options` gives new budgets, run options and
 * the cost callback. A measure may be NULL if it is saved, built in, or a file. */
SOT_API sot_status sot_job_resume(const char *path, sot_measure *source, sot_measure *target,
                                  const sot_options *options, sot_job **job);
/* Opens a checkpoint for its result, potentials, map and plan only. Never disturbs its job. */
SOT_API sot_status sot_job_load(const char *path, const sot_options *options, sot_job **job);
/* Does not save. */
SOT_API void sot_job_free(sot_job *job);

SOT_API sot_status sot_job_run_sized(sot_job *job, sot_result *result, size_t size);
SOT_API sot_status sot_job_step_sized(sot_job *job, sot_result *result, size_t size);
SOT_API sot_status sot_job_result_sized(sot_job *job, sot_result *result, size_t size);

/* Runs until the job stops, and saves it. An interrupted job goes on. `result` may be NULL. */
static inline sot_status sot_job_run(sot_job *job, sot_result *result)
{
    return sot_job_run_sized(job, result, sizeof *result);
}
/* Takes one step, unless the job has stopped. Asking for a result may cost another. */
static inline sot_status sot_job_step(sot_job *job, sot_result *result)
{
    return sot_job_step_sized(job, result, sizeof *result);
}
static inline sot_status sot_job_result(sot_job *job, sot_result *result)
{
    return sot_job_result_sized(job, result, sizeof *result);
}

/* Whether the job wants more steps or samples. Takes constant time. */
SOT_API bool sot_job_running(const sot_job *job);

/* Hands over samples of a pushed measure. The result does not depend on how they are cut.
 * Once the job has stopped it takes no more. */
SOT_API sot_status sot_job_push(sot_job *job, sot_side side, const double *points, size_t count);
/* How many it has taken over its whole life: the place to go on from after a resume. */
SOT_API uint64_t sot_job_pushed(const sot_job *job, sot_side side);
/* Ends the pushed streams: the job uses its last short batch, stops and saves. */
SOT_API sot_status sot_job_end_push(sot_job *job);

SOT_API sot_status sot_job_save(sot_job *job);
/* Ask a running job to save and stop, or to save and go on. Safe in a signal handler. */
SOT_API void sot_job_request_stop(sot_job *job);
SOT_API void sot_job_request_save(sot_job *job);

SOT_API size_t sot_job_dim(const sot_job *job);
/* The number of points that this process holds of a side, or 0 if the job samples that side. */
SOT_API size_t sot_job_count(const sot_job *job, sot_side side);
/* The potential at each of those points, in the order of the input rows. */
SOT_API sot_status sot_job_potential(sot_job *job, sot_side side, double *potential);
/* Those points and their weights; either may be NULL. A point of a cost matrix is its index. */
SOT_API sot_status sot_job_points(const sot_job *job, sot_side side, double *points,
                                  double *weights);
/* A few samples of a sampled side, kept for pictures when points have one or two numbers.
 * Returns how many there are. Like the trace, they are valid until the next call on the job. */
SOT_API size_t sot_job_preview(const sot_job *job, sot_side side, const double **points);
/* One column of the history of the estimates, oldest first. Returns its length. A job with
 * neither a checkpoint nor a progress callback records only the results that it hands out. */
SOT_API size_t sot_job_trace(const sot_job *job, sot_trace_column column, const double **values);

/* Maps source points to the mean of where they go. */
SOT_API sot_status sot_job_map(sot_job *job, const double *points, size_t count, double *mapped);
/* Maps points of either side. Draws come from `rng`, which may be NULL for other outputs. */
SOT_API sot_status sot_job_map_with(sot_job *job, sot_side from, sot_output output, sot_rng *rng,
                                    const double *points, size_t count, double *mapped);

/* Rows of the plan of a discrete job; `rounded` moves it onto the exact marginals. */
SOT_API sot_status sot_job_plan(sot_job *job, bool rounded, size_t first_row, size_t rows,
                                double *plan);
/* Writes the plan, dense, or to NAME.mtx with only the entries above `threshold`. */
SOT_API sot_status sot_job_write_plan(sot_job *job, bool rounded, double threshold,
                                      const char *path);

#endif
