#include "cli/commands.h"
#include "cli/inputs.h"
#include "cli/results.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct sampling {
    sot_measure *measure;
    sot_writer *writer;
    double *points;
} sampling;

static cli_exit write_samples(const cli_arguments *arguments, sampling *work)
{
    uint64_t wanted = 0;
    sot_read_options reading;
    CLI_TRY(cli_whole(arguments, FLAG_COUNT, 1, &wanted));
    CLI_TRY(cli_read_options(arguments, &reading));
    CLI_TRY(cli_check(sot_measure_load_with(arguments->operands[0], arguments->flags[FLAG_WEIGHTS],
                                            &reading, &work->measure)));
    const size_t dim = sot_measure_dim(work->measure);
    const size_t capacity = cli_piece_rows(dim);
    CLI_TRY(cli_check(
        sot_writer_open(arguments->flags[FLAG_OUT], SOT_LAYOUT_MATRIX, dim, &work->writer)));
    work->points = calloc(capacity * dim, sizeof(double));
    if (!work->points)
        return CLI_FAIL(CLI_FAILED, "out of memory");

    uint64_t rows = 0;
    for (size_t drawn = capacity; rows < wanted && drawn == capacity; rows += drawn) {
        const size_t count = wanted - rows < capacity ? wanted - rows : capacity;
        CLI_TRY(cli_check(sot_measure_sample(work->measure, arguments->options.seed,
                                             rows / capacity, count, work->points, &drawn)));
        CLI_TRY(cli_check(sot_writer_write(work->writer, work->points, drawn)));
    }
    CLI_TRY(cli_check(sot_writer_finish(work->writer)));
    if (rows < wanted)
        fprintf(stderr, "streamot: the stream ended after %" PRIu64 " points\n", rows);
    return cli_print_written(arguments, rows, dim);
}

static cli_exit sample(const cli_arguments *arguments)
{
    sampling work = {0};
    const cli_exit status = write_samples(arguments, &work);
    free(work.points);
    sot_writer_free(work.writer);
    sot_measure_free(work.measure);
    return status;
}

const cli_command cli_sample = {
    .name = "sample",
    .usage = "MEASURE -n COUNT -o OUT",
    .summary = "Draw points from a measure",
    .details = MEASURE_HELP OUT_HELP,
    .fewest_operands = 1,
    .most_operands = 1,
    .flags = FLAG(JSON) | FLAG(OUT) | FLAG(REPLACE) | FLAG(COUNT) | FLAG(WEIGHTS) | FLAG(COLUMNS) |
             FLAG(HEADER) | READING_FLAGS | SHAPING_FLAGS | FLAG(MEMORY_LIMIT) | FLAG(SEED),
    .required_flags = FLAG(OUT) | FLAG(COUNT),
    .run = sample,
};
