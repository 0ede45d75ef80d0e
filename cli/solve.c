#include "cli/commands.h"
#include "cli/inputs.h"
#include "cli/results.h"
#include "cli/session.h"

#include <stdlib.h>
#include <string.h>

typedef struct inputs {
    sot_measure *measures[2];
    cli_array costs, weights[2];
    cli_array labels, warm_start_file;
    int64_t *groups;
    double *saved_potential;
} inputs;

static cli_exit check_usage(const cli_arguments *arguments)
{
    const char *const *flags = arguments->flags;
    if (arguments->operands_count != (flags[FLAG_COST_MATRIX] ? 0 : 2))
        return CLI_FAIL(CLI_REFUSED, "solve takes either SOURCE and TARGET, or --cost-matrix FILE; "
                                     "see 'streamot solve --help'");
    const uint64_t for_matrices = FLAG(SOURCE_WEIGHTS) | FLAG(TARGET_WEIGHTS) | FLAG(MEMORY_LIMIT);
    const uint64_t for_points = SIDE_FLAGS & ~(READING_FLAGS | for_matrices);
    for (cli_flag flag = 0; flags[FLAG_COST_MATRIX] && flag < FLAGS; flag++)
        if (flags[flag] && (for_points >> flag & 1U))
            return CLI_FAIL(CLI_REFUSED, "--%s does not go with --cost-matrix",
                            cli_flags[flag].name);
    if (flags[FLAG_COLUMNS] && !flags[FLAG_COST_MATRIX])
        return CLI_FAIL(
            CLI_REFUSED,
            "--columns is for --cost-matrix; points take --source-columns and --target-columns");
    return CLI_DONE;
}

static cli_exit load_matrix(const cli_arguments *arguments, inputs *in)
{
    CLI_TRY(cli_load_array(arguments, FLAG_COST_MATRIX, SOT_CONTENT_COSTS, &in->costs));
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        const cli_flag flag = FLAG_SOURCE_WEIGHTS + side;
        const size_t lines = side == SOT_SOURCE ? in->costs.rows : in->costs.columns;
        CLI_TRY(cli_load_array(arguments, flag, SOT_CONTENT_WEIGHTS, &in->weights[side]));
        if (in->weights[side].values && in->weights[side].rows != lines)
            return CLI_FAIL(CLI_REFUSED, "%s: %zu weights for the %zu %s of %s",
                            arguments->flags[flag], in->weights[side].rows, lines,
                            side == SOT_SOURCE ? "rows" : "columns",
                            arguments->flags[FLAG_COST_MATRIX]);
    }
    return CLI_DONE;
}

static cli_exit load_groups(const cli_arguments *arguments, sot_options *options, inputs *in)
{
    CLI_TRY(cli_load_array(arguments, FLAG_GROUPS, SOT_CONTENT_LABELS, &in->labels));
    options->groups = in->groups = calloc(in->labels.rows, sizeof *in->groups);
    if (!in->groups)
        return CLI_FAIL(CLI_FAILED, "out of memory");
    options->groups_count = in->labels.rows;
    for (size_t i = 0; i < in->labels.rows; i++)
        in->groups[i] = (int64_t)in->labels.values[i];
    return CLI_DONE;
}

static cli_exit take_potential(sot_job *job, const char *path, sot_options *options, inputs *in)
{
    const sot_side side = sot_job_count(job, SOT_TARGET) > 0 ? SOT_TARGET : SOT_SOURCE;
    options->warm_start_count = sot_job_count(job, side);
    if (options->warm_start_count == 0)
        return CLI_FAIL(CLI_REFUSED, "%s has no potential on points to start from", path);
    options->warm_start = in->saved_potential = calloc(options->warm_start_count, sizeof(double));
    if (!in->saved_potential)
        return CLI_FAIL(CLI_FAILED, "out of memory");
    return cli_check(sot_job_potential(job, side, in->saved_potential));
}

static cli_exit load_warm_start(const cli_arguments *arguments, sot_options *options, inputs *in)
{
    const char *path = arguments->flags[FLAG_WARM_START];
    sot_job *job = NULL;
    const sot_status loaded = sot_job_load(path, NULL, &job);
    if (loaded == SOT_OK) {
        const cli_exit status = take_potential(job, path, options, in);
        sot_job_free(job);
        return status;
    }
    if (loaded != SOT_ERROR_DAMAGED && loaded != SOT_ERROR_INPUT)
        return cli_check(loaded);
    CLI_TRY(cli_load_array(arguments, FLAG_WARM_START, SOT_CONTENT_VECTOR, &in->warm_start_file));
    options->warm_start = in->warm_start_file.values;
    options->warm_start_count = in->warm_start_file.rows;
    return CLI_DONE;
}

static cli_exit load_inputs(const cli_arguments *arguments, sot_options *options, inputs *in)
{
    CLI_TRY(check_usage(arguments));
    CLI_TRY(cli_take_checkpoint(arguments, FLAG_CHECKPOINT, options));
    if (arguments->flags[FLAG_GROUPS])
        CLI_TRY(load_groups(arguments, options, in));
    if (arguments->flags[FLAG_WARM_START])
        CLI_TRY(load_warm_start(arguments, options, in));
    if (arguments->flags[FLAG_COST_MATRIX])
        return load_matrix(arguments, in);
    return cli_load_measures(arguments, options, arguments->operands, 0, in->measures);
}

static void free_inputs(inputs *in)
{
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        sot_measure_free(in->measures[side]);
        sot_array_free(in->weights[side].values);
    }
    sot_array_free(in->costs.values);
    sot_array_free(in->labels.values);
    sot_array_free(in->warm_start_file.values);
    free(in->groups);
    free(in->saved_potential);
}

static cli_exit open_job(const cli_arguments *arguments, sot_options *options, sot_job **job)
{
    inputs in = {0};
    cli_exit status = cli_agree(options->team, load_inputs(arguments, options, &in));
    if (status == CLI_DONE && in.costs.values)
        status = cli_check(sot_job_open_matrix(in.costs.rows, in.costs.columns, in.costs.values,
                                               in.weights[SOT_SOURCE].values,
                                               in.weights[SOT_TARGET].values, options, job));
    else if (status == CLI_DONE)
        status =
            cli_check(sot_job_open(in.measures[SOT_SOURCE], in.measures[SOT_TARGET], options, job));
    free_inputs(&in);
    return status;
}

static cli_exit solve(const cli_arguments *arguments)
{
    return cli_run_session(arguments, open_job, cli_print_result);
}

const cli_command cli_solve = {
    .name = "solve",
    .usage = "SOURCE TARGET [options] [-o JOB.h5]",
    .summary = "Solve the transport from one measure to another",
    .details =
        MEASURE_HELP "SIGINT and SIGTERM save the job and exit 75; SIGUSR1 saves it and goes on.\n",
    .examples = "    # The squared Wasserstein distance between two files of points\n"
                "    streamot solve before.csv after.csv --epsilon 0\n"
                "    # From noise to a data set; repeat the line to go on after a kill\n"
                "    streamot solve normal:2 after.csv --epsilon 0 --tol 0.01 -o job.h5 --resume\n"
                "    # From the output of a program, for at most an hour\n"
                "    streamot solve 'exec:cat before.csv' after.csv --max-seconds 3600 --json\n",
    .most_used = (const char *const[]){"cost", "epsilon", "tol", "max-seconds", "checkpoint",
                                       "resume", "burn-in", "json", NULL},
    .most_operands = 2,
    .flags = FLAG(JSON) | FLAG(CHECKPOINT) | FLAG(RESUME) | FLAG(FORCE) | FLAG(COST_MATRIX) |
             FLAG(HEADER) | FLAG(COLUMNS) | FLAG(GROUPS) | FLAG(WARM_START) | SIDE_FLAGS,
    .roles = ROLE(PROBLEM) | ROLE(METHOD) | ROLE(BUDGET) | ROLE(RUN),
    .run = solve,
};
