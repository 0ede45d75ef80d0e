/* StreamOT: optimal transport between distributions that can only be sampled.
 *
 * Calls that can fail return a sot_status, and sot_last_error says why. The library never prints,
 * exits or installs signal handlers. Points are doubles, one point after another. */
#ifndef STREAMOT_H
#define STREAMOT_H

#include <float.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* ---- Statuses, messages and random numbers ---- */

#define SOT_VERSION "1.2.0"

#ifdef __cplusplus
#define SOT_API extern "C" __attribute__((visibility("default")))
#else
#define SOT_API __attribute__((visibility("default")))
#endif

typedef enum sot_status {
    SOT_OK = 0,
    SOT_ERROR_ARGUMENT = 1, /* a call or an option makes no sense */
    SOT_ERROR_INPUT = 2,    /* the data are missing, malformed or infeasible */
    SOT_ERROR_MEMORY = 3,
    SOT_ERROR_IO = 4,
    SOT_ERROR_SAMPLER = 5,  /* a sampler failed, or drew a NaN or an infinity */
    SOT_ERROR_NUMERIC = 6,  /* the numbers left the range of the arithmetic */
    SOT_ERROR_DAMAGED = 7,  /* a checkpoint fails its checksum, or is not one */
    SOT_ERROR_VERSION = 8,  /* a checkpoint, plug-in or struct comes from a newer release */
    SOT_ERROR_MISMATCH = 9, /* a checkpoint belongs to another problem */
    SOT_ERROR_BUSY = 10,    /* another job holds the checkpoint */
    SOT_ERROR_TEAM = 11     /* another process of the team failed */
} sot_status;

/* The release of the library in use, which may be newer than SOT_VERSION. */
SOT_API const char *sot_version(void);

/* Why the calling thread's last failed call failed. Valid until its next call. */
SOT_API const char *sot_last_error(void);

/* How errors, notices and advice name options, in the whole process: as `--method exact`, which is
 * the default, or as `method='exact'`. */
typedef enum sot_spelling { SOT_SPELLING_FLAGS = 0, SOT_SPELLING_KEYWORDS = 1 } sot_spelling;
SOT_API void sot_set_spelling(sot_spelling spelling);

/* Receives warnings and advice: the library itself never prints. */
typedef void (*sot_notice_fn)(void *data, const char *message);

/* PCG64 (XSL-RR 128/64). A sampler is lent one that is already seeded. */
typedef struct sot_rng {
    uint64_t state[2], increment[2]; /* low word first */
} sot_rng;

SOT_API void sot_rng_seed(sot_rng *rng, uint64_t seed, uint64_t stream);
SOT_API uint64_t sot_rng_next(sot_rng *rng);
/* Uniform on [0, 1). */
SOT_API double sot_rng_uniform(sot_rng *rng);
/* Uniform on 0 .. bound - 1, without bias. */
SOT_API uint64_t sot_rng_below(sot_rng *rng, uint64_t bound);
/* Standard normal draws, the same on every instruction set. Ask for many at once. */
SOT_API void sot_rng_normals(sot_rng *rng, size_t count, double *normals);

/* ---- Files of numbers, one point a row ---- */

typedef enum sot_encoding {
    SOT_ENCODING_AUTO = 0, /* by the file's content; text for a stream */
    SOT_ENCODING_TEXT,
    SOT_ENCODING_FLOAT32, /* raw little-endian, which needs `dim` */
    SOT_ENCODING_FLOAT64
} sot_encoding;

/* Whether a text's first line of numbers holds the names of its columns. */
typedef enum sot_header { SOT_HEADER_AUTO = 0, SOT_HEADER_YES, SOT_HEADER_NO } sot_header;

/* How to read a file or stream. NULL in its place means the defaults. */
typedef struct sot_read_options {
    size_t size;
    const char *columns; /* names, numbers from 1 and ranges, separated by commas; NULL for all */
    char decimal;        /* '.', ',' or 0 to detect */
    sot_header header;
    sot_encoding encoding; /* of streams, and of files whose names give no format */
    size_t dim;            /* numbers a point of raw data; a stream must match it */
    uint64_t memory_limit; /* bytes above which a measure stays on disk; 0 to detect */
    int rank, ranks;       /* this process in its team, as told to samplers */
    bool shard;            /* load only this rank's part of the rows */
    sot_notice_fn notice;
    void *notice_data; /* a stream may give notices for as long as it is drawn from */

    /* These are for points, and have no effect on other content. */
    const char *point_axes;    /* of an array, from 1 and separated by commas, or "none" */
    const char *weight_column; /* a name or a number, or "none" */
    uint64_t burn_in, thin;    /* of each chain: the steps to drop, and to keep one in so many */
    bool grid;                 /* the numbers are the weights of the cells that they stand in */

    bool as_stored;  /* disregard what a file says of its axes, packing and columns */
    int local_ranks; /* as in sot_team */
    int edition;     /* of the rules: 0 for the latest, or 1 for those of release 1.1 */
} sot_read_options;

SOT_API void sot_read_options_init_sized(sot_read_options *options, size_t size);
/* For measures that are given again to resume a job: chooses the rules of the release that began
 * it. Does nothing unless there is a checkpoint at `path`. */
SOT_API void sot_read_options_follow(sot_read_options *options, const char *path);
static inline void sot_read_options_init(sot_read_options *options)
{
    sot_read_options_init_sized(options, sizeof *options);
}

/* What an array is for, which decides its shape and the values it may hold. */
typedef enum sot_content {
    SOT_CONTENT_POINTS = 0, /* finite */
    SOT_CONTENT_VECTOR,     /* finite; one row or one column, returned as a column */
    SOT_CONTENT_WEIGHTS,    /* a vector, not negative, with a positive sum */
    SOT_CONTENT_LABELS,     /* a vector of whole numbers */
    SOT_CONTENT_COSTS       /* finite or +inf */
} sot_content;

/* Reads a whole file, row after row. Release *values with sot_array_free. */
SOT_API sot_status sot_array_load(const char *path, sot_content content,
                                  const sot_read_options *options, double **values, size_t *rows,
                                  size_t *columns);
SOT_API void sot_array_free(double *values);

/* A table in memory, which is read by the rules of files. */
typedef struct sot_data_frame {
    size_t size;      /* sizeof(sot_data_frame) */
    const char *name; /* for messages, or NULL */
    size_t rows, columns_count;
    const double *const *columns; /* `rows` numbers each; NULL for a column of words or dates */
    const char *const *names;     /* or NULL */
    const double *chains; /* optional, where no column tells: the number of each row's chain */
} sot_data_frame;

/* Reads points piece by piece, in bounded memory. */
typedef struct sot_reader sot_reader;
SOT_API sot_status sot_reader_open(const char *path, const sot_read_options *options,
                                   sot_reader **reader);
/* The frame's columns and names must outlast the reader. */
SOT_API sot_status sot_reader_open_frame(const sot_data_frame *frame,
                                         const sot_read_options *options, sot_reader **reader);
SOT_API size_t sot_reader_dim(const sot_reader *reader);
/* Of a coordinate, from 0; NULL if they have no names. */
SOT_API const char *sot_reader_column_name(const sot_reader *reader, size_t column);
/* Sets, for each of `dim` wanted names, its place among the `count` columns of a table. If a list
 * is NULL, or a name is missing, they go by position: with a notice if the names differ, and with
 * an error if the numbers do, or a name is in another place. */
SOT_API sot_status sot_match_columns(const char *const *wanted, size_t dim,
                                     const char *const *names, size_t count,
                                     const sot_read_options *options, size_t *order);
/* *count is 0 at the end. */
SOT_API sot_status sot_reader_read(sot_reader *reader, size_t capacity, double *points,
                                   size_t *count);
SOT_API void sot_reader_free(sot_reader *reader);

/* Fails if an output at `path` would replace a file that the name of a measure or array reads. */
SOT_API sot_status sot_check_not_input(const char *path, const char *name);
/* Fails if an output at `path` would replace a checkpoint, or HDF5 that a writer did not make. */
SOT_API sot_status sot_check_replaceable(const char *path);

/* Writes .npy, .csv, .h5 or "-" piece by piece. A file appears only when it is finished. */
typedef struct sot_writer sot_writer;
typedef enum sot_layout {
    SOT_LAYOUT_MATRIX = 0, /* float64, rows x columns */
    SOT_LAYOUT_VECTOR,     /* float64, one axis */
    SOT_LAYOUT_INDICES     /* int64, one axis */
} sot_layout;
SOT_API sot_status sot_writer_open(const char *path, sot_layout layout, size_t columns,
                                   sot_writer **writer);
SOT_API sot_status sot_writer_write(sot_writer *writer, const double *values, size_t rows);
SOT_API sot_status sot_writer_finish(sot_writer *writer);
SOT_API void sot_writer_free(sot_writer *writer);

/* ---- Measures: points, or anything that can be sampled ---- */

typedef struct sot_measure sot_measure;

/* Writes `count` points, one after another. Returns how many it wrote, where fewer than `count`
 * ends the stream, or a negative number on failure. Drawing from `rng` alone is reproducible. */
typedef int64_t (*sot_draw_fn)(void *data, sot_rng *rng, size_t count, double *points);

enum {
    /* The points depend on `rng` alone, and draw may run in several threads at once. */
    SOT_SAMPLER_STATELESS = 1
};

typedef struct sot_sampler {
    size_t size; /* sizeof(sot_sampler) */
    size_t dim;
    uint64_t flags;
    void *data;
    sot_draw_fn draw;
    /* Optional. Returns the size of the state, and writes it if it fits; negative on failure. */
    int64_t (*save)(void *data, void *state, size_t capacity);
    /* Optional. Returns 0 on success. */
    int (*restore)(void *data, const void *state, size_t size);
    /* Optional. Called when the measure is released. */
    void (*free)(void *data);
} sot_sampler;

typedef struct sot_plugin_context {
    size_t size;           /* of this struct in the host, which may be a later release */
    const char *arguments; /* ARGS of plugin:LIBRARY:ARGS, or "" */
    int rank, ranks;       /* of this process in its team */
    char *error;           /* room for the reason of a failure */
    size_t error_size;
} sot_plugin_context;

/* A plug-in defines this; the library does not. It fills in `sampler`, which comes zeroed but for
 * its size, and returns 0 on success. The context lasts for the call only. */
SOT_API int sot_plugin_open_v1(const sot_plugin_context *context, sot_sampler *sampler);

SOT_API sot_status sot_sampler_callback(size_t dim, sot_draw_fn draw, void *data,
                                        sot_measure **measure);
/* Copies the table. On failure its `free` is not called. */
SOT_API sot_status sot_measure_from_sampler(const sot_sampler *sampler, sot_measure **measure);
/* Copies the points. Weights may be counts, or NULL for equal ones. */
SOT_API sot_status sot_measure_from_points(size_t dim, size_t count, const double *points,
                                           const double *weights, sot_measure **measure);
/* The same with no copy of the points, which must last unchanged while it or a job of it does. */
SOT_API sot_status sot_measure_borrow_points(size_t dim, size_t count, const double *points,
                                             const double *weights, sot_measure **measure);
/* Copies the points. Weights are optional, one for each row of the frame, and override its own. */
SOT_API sot_status sot_measure_from_frame(const sot_data_frame *frame, const double *weights,
                                          const sot_read_options *options, sot_measure **measure);
/* Gaussians with `components` x dim means and dim x dim covariances, which may be singular. */
SOT_API sot_status sot_measure_from_mixture(size_t dim, size_t components, const double *weights,
                                            const double *means, const double *covariances,
                                            sot_measure **measure);
/* A source that the host feeds with sot_job_push. */
SOT_API sot_status sot_measure_pushed(size_t dim, sot_measure **measure);

/* Opens a MEASURE as the command spells it: "normal:3", a file, "exec:..." and so on. */
SOT_API sot_status sot_measure_load(const char *name, sot_measure **measure);
/* The same, with a file of weights (or NULL) and options (or NULL). */
SOT_API sot_status sot_measure_load_with(const char *name, const char *weights_path,
                                         const sot_read_options *options, sot_measure **measure);

/* Whether a name means standard input, a pipe or a command. Unless the options give `dim`, loading
 * one waits for its first rows. */
SOT_API bool sot_measure_is_stream(const char *name);

SOT_API size_t sot_measure_dim(const sot_measure *measure);
/* Of a coordinate, from 0; NULL if they have no names. */
SOT_API const char *sot_measure_column_name(const sot_measure *measure, size_t column);
/* How many chains its rows came from. Unless `chains` is NULL, it gets the chain, from 0, of each
 * row held in memory, or NULL if there is only one chain or the rows are on disk. */
SOT_API size_t sot_measure_chains(const sot_measure *measure, const uint32_t **chains);
/* The number of points, or 0 for a sampler. */
SOT_API uint64_t sot_measure_count(const sot_measure *measure);

/* Draws batch number `batch` of the sequence that `seed` names. Fewer points mean the end. */
SOT_API sot_status sot_measure_sample(sot_measure *measure, uint64_t seed, uint64_t batch,
                                      size_t count, double *points, size_t *drawn);

/* A job keeps its measures alive, so they may be freed as soon as it is open. Jobs in different
 * threads may share a measure only if it is in memory, built in or stateless. */
SOT_API void sot_measure_free(sot_measure *measure);

/* ---- The options of a job ---- */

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
    SOT_METHOD_SEMI_RELAXED,
    SOT_METHOD_EXACT,
    SOT_METHOD_BRENIER,
    SOT_METHOD_BARYCENTER /* set by sot_job_open_barycenter */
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
    int local_ranks; /* those on this machine, which share its memory; 0 if it is not known */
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
    double tol; /* on the method's error, mostly that of the marginals; 0 never stops */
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
    bool bracket; /* also report the figures value_lower and value_upper */
    /* Part of the problem. By sot_side, the weight of a penalty KL(marginal | measure) that takes
     * the place of that constraint; INFINITY keeps it. Set both or neither. */
    double unbalanced[2];
    double progress_every; /* the fewest seconds between calls of `progress`; 0 for every step */
    /* Converge only when value_stderr is at most this times |value|. Without `tol`, it is a sampled
     * method's only test. */
    double value_tol;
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

/* ---- Jobs: solving, checkpointing and mapping ---- */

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
    const char *advice;             /* why the job stalled or what limits the answer, or NULL */
    double value_noise, value_bias; /* value_stderr is the root of the sum of their squares */
    double effective_samples;       /* how many independent draws the samples are worth */
} sot_result;

typedef enum sot_side { SOT_SOURCE = 0, SOT_TARGET = 1 } sot_side;

typedef enum sot_output {
    SOT_OUTPUT_MEAN = 0,   /* dim numbers a point: the mean of where it goes */
    SOT_OUTPUT_INDEX,      /* one number: the row of the likeliest point, from 0 */
    SOT_OUTPUT_DRAW,       /* dim numbers: a draw from where it goes */
    SOT_OUTPUT_POTENTIAL,  /* one number */
    SOT_OUTPUT_DRAWN_INDEX /* one number: the row of a draw */
} sot_output;

typedef enum sot_cell_output {
    SOT_CELL_MEAN = 0, /* dim numbers a point: the mean of what it exchanges mass with */
    SOT_CELL_MASS,     /* one number */
    SOT_CELL_GRADIENT, /* dim numbers: of the value, in the point's position */
    SOT_CELL_DRAW      /* dim numbers: a draw from what it exchanges mass with */
} sot_cell_output;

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
/* The same for the options->atoms points of equal weight that minimise the sum of the squared
 * Wasserstein distances to `count` measures, each times its share (NULL for equal ones). They are
 * the job's target: read them with sot_job_points. Only this function resumes such a job. */
SOT_API sot_status sot_job_open_barycenter(sot_measure *const *measures, size_t count,
                                           const double *shares, const sot_options *options,
                                           sot_job **job);
/* Resumes a checkpoint with the problem saved in it. `options` gives new budgets, run options and
 * the cost callback. A measure may be NULL if it is saved, built in, or a file. */
SOT_API sot_status sot_job_resume(const char *path, sot_measure *source, sot_measure *target,
                                  const sot_options *options, sot_job **job);
/* Opens a checkpoint for its result, potentials, map and plan only. Never disturbs its job. */
SOT_API sot_status sot_job_load(const char *path, const sot_options *options, sot_job **job);
/* The same for a checkpoint in memory, which must last unchanged while the job does. */
SOT_API sot_status sot_job_import(const void *bytes, size_t size, const sot_options *options,
                                  sot_job **job);
/* Fails if an output at `path` would replace a file that the job must read again to sample. */
SOT_API sot_status sot_job_check_not_input(const sot_job *job, const char *path);
/* Does not save. */
SOT_API void sot_job_free(sot_job *job);

SOT_API sot_status sot_job_run_sized(sot_job *job, sot_result *result, size_t size);
SOT_API sot_status sot_job_step_sized(sot_job *job, sot_result *result, size_t size);
SOT_API sot_status sot_job_result_sized(sot_job *job, sot_result *result, size_t size);

/* Runs until the job stops, and saves it. An interrupted job goes on. `result` may be NULL. If a
 * save fails, `result` is filled all the same; any other failure leaves it as it was. */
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
/* Writes a checkpoint of any job, loaded ones too, to a file descriptor, and leaves that open. */
SOT_API sot_status sot_job_export(sot_job *job, int descriptor);
/* Unlocks the checkpoint for other jobs, without saving. This job goes on without one. */
SOT_API void sot_job_release_checkpoint(sot_job *job);
/* Ask a running job to save and stop, or to save and go on. Safe in a signal handler. */
SOT_API void sot_job_request_stop(sot_job *job);
SOT_API void sot_job_request_save(sot_job *job);

SOT_API size_t sot_job_dim(const sot_job *job);
/* The name of a coordinate, from 0, or NULL. Every point that goes into a job or comes out has its
 * numbers in this order. A side without names goes by the other's. */
SOT_API const char *sot_job_column_name(const sot_job *job, sot_side side, size_t column);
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

/* Writes a row for each point of a side that the job holds. If it samples the other side, this
 * draws up to `samples` (0: enough) from `sampler`. That may be NULL for the job's own, or where
 * sot_job_resume would need none. */
SOT_API sot_status sot_job_cells(sot_job *job, sot_side side, sot_cell_output output,
                                 sot_measure *sampler, uint64_t samples, uint64_t seed,
                                 double *rows);

/* Rows of the plan of a discrete job; `rounded` moves it onto the exact marginals. */
SOT_API sot_status sot_job_plan(sot_job *job, bool rounded, size_t first_row, size_t rows,
                                double *plan);
/* Its entries above `threshold`, row by row. *count is how many there are, and up to `capacity` of
 * them are written. */
SOT_API sot_status sot_job_plan_entries(sot_job *job, bool rounded, double threshold,
                                        size_t capacity, int64_t *rows, int64_t *columns,
                                        double *masses, size_t *count);
/* Writes the plan, dense, or to NAME.mtx with only the entries above `threshold`. */
SOT_API sot_status sot_job_write_plan(sot_job *job, bool rounded, double threshold,
                                      const char *path);

#endif
