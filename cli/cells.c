#include "cli/commands.h"
#include "cli/inputs.h"
#include "cli/results.h"

#include <stdlib.h>

typedef struct summing {
    sot_job *job;
    sot_measure *measures[2];
    sot_writer *writer;
    double *rows;
} summing;

static cli_exit write_cells(const cli_arguments *arguments, summing *work)
{
    int output = SOT_CELL_MEAN;
    uint64_t samples = 0;
    CLI_TRY(cli_choice(arguments, FLAG_CELL_OUTPUT, &output));
    CLI_TRY(cli_whole(arguments, FLAG_MAX_SAMPLES, 1, &samples));
    CLI_TRY(cli_load_job(arguments, &work->job));
    const bool has_target_atoms = sot_job_count(work->job, SOT_TARGET) > 0;
    const sot_side side =
        has_target_atoms == !arguments->flags[FLAG_OTHER_SIDE] ? SOT_TARGET : SOT_SOURCE;
    if (arguments->flags[FLAG_SOURCE + side])
        return CLI_FAIL(CLI_REFUSED, "--%s is of no use: the job has its own copy of those points",
                        cli_flags[FLAG_SOURCE + side].name);
    CLI_TRY(cli_load_named_again(arguments, &arguments->options, work->measures));

    const size_t count = sot_job_count(work->job, side);
    const size_t columns = output == SOT_CELL_MASS ? 1 : sot_job_dim(work->job);
    CLI_TRY(cli_check(sot_writer_open(
        arguments->flags[FLAG_OUT], output == SOT_CELL_MASS ? SOT_LAYOUT_VECTOR : SOT_LAYOUT_MATRIX,
        columns, &work->writer)));
    work->rows = calloc(count * columns + 1, sizeof(double));
    if (!work->rows)
        return CLI_FAIL(CLI_FAILED, "out of memory");
    CLI_TRY(cli_check(sot_job_cells(work->job, side, (sot_cell_output)output,
                                    work->measures[side == SOT_SOURCE], samples,
                                    arguments->options.seed, work->rows)));
    CLI_TRY(cli_check(sot_writer_write(work->writer, work->rows, count)));
    CLI_TRY(cli_check(sot_writer_finish(work->writer)));
    return cli_print_written(arguments, count, columns);
}

static cli_exit cells(const cli_arguments *arguments)
{
    summing work = {0};
    const cli_exit status = write_cells(arguments, &work);
    free(work.rows);
    sot_writer_free(work.writer);
    sot_measure_free(work.measures[SOT_SOURCE]);
    sot_measure_free(work.measures[SOT_TARGET]);
    sot_job_free(work.job);
    return status;
}

const cli_command cli_cells = {
    .name = "cells",
    .usage = "JOB.h5 -o OUT [--output mean|mass|gradient|draw] [--max-samples N]",
    .summary = "Describe what each atom of a job receives",
    .details = "For each atom it writes the mean of what it receives, its mass, the gradient of "
               "the value\n"
               "in its position, or a draw from its cell. A sampled side is sampled afresh; name "
               "it again\n"
               "if it is a stream or a plug-in.\n" OUT_HELP,
    .fewest_operands = 1,
    .most_operands = 1,
    .flags = FLAG(JSON) | FLAG(OUT) | FLAG(REPLACE) | FLAG(CELL_OUTPUT) | FLAG(OTHER_SIDE) |
             FLAG(MAX_SAMPLES) | FLAG(SOURCE) | FLAG(TARGET) | SIDE_FLAGS | FLAG(SEED) |
             FLAG(THREADS),
    .required_flags = FLAG(OUT),
    .run = cells,
};
