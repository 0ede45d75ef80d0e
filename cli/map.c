#include "cli/commands.h"
#include "cli/inputs.h"
#include "cli/results.h"

#include <stdlib.h>

typedef struct mapping {
    sot_job *job;
    sot_reader *reader;
    sot_writer *writer;
    sot_output output;
    size_t columns; /* of the output */
    size_t *order;  /* the file's column for each coordinate */
    double *rows, *points, *mapped;
} mapping;

static sot_side side_of(const cli_arguments *arguments)
{
    return arguments->flags[FLAG_REVERSE] ? SOT_TARGET : SOT_SOURCE;
}

static cli_exit match_columns(const cli_arguments *arguments, const sot_read_options *reading,
                              mapping *work)
{
    const size_t dim = sot_job_dim(work->job);
    const size_t count = sot_reader_dim(work->reader);
    const char **names = calloc(dim + count, sizeof *names);
    work->order = calloc(dim, sizeof *work->order);
    if (!names || !work->order) {
        free(names);
        return CLI_FAIL(CLI_FAILED, "out of memory");
    }
    for (size_t k = 0; k < dim; k++)
        names[k] = sot_job_column_name(work->job, side_of(arguments), k);
    for (size_t k = 0; k < count && !reading->columns && !reading->as_stored; k++)
        names[dim + k] = sot_reader_column_name(work->reader, k);
    const sot_status status = sot_match_columns(
        names[0] ? names : NULL, dim, names[dim] ? names + dim : NULL, count, reading, work->order);
    free(names);
    return status == SOT_OK
               ? CLI_DONE
               : CLI_FAIL(CLI_REFUSED, "mapping %s through %s: %s", arguments->operands[1],
                          arguments->operands[0], sot_last_error());
}

static cli_exit open_files(const cli_arguments *arguments, mapping *work)
{
    int output = SOT_OUTPUT_MEAN;
    sot_read_options reading;
    CLI_TRY(cli_choice(arguments, FLAG_OUTPUT, &output));
    CLI_TRY(cli_read_options(arguments, &reading));
    CLI_TRY(cli_load_job(arguments, &work->job));
    const size_t dim = sot_job_dim(work->job);
    reading.dim = dim;
    CLI_TRY(cli_check(sot_reader_open(arguments->operands[1], &reading, &work->reader)));
    CLI_TRY(match_columns(arguments, &reading, work));
    work->output = (sot_output)output;
    const sot_layout layout = output == SOT_OUTPUT_INDEX       ? SOT_LAYOUT_INDICES
                              : output == SOT_OUTPUT_POTENTIAL ? SOT_LAYOUT_VECTOR
                                                               : SOT_LAYOUT_MATRIX;
    work->columns = layout == SOT_LAYOUT_MATRIX ? dim : 1;
    return cli_check(
        sot_writer_open(arguments->flags[FLAG_OUT], layout, work->columns, &work->writer));
}

static cli_exit map_all(const cli_arguments *arguments, mapping *work)
{
    CLI_TRY(open_files(arguments, work));
    const size_t dim = sot_job_dim(work->job);
    const size_t width = sot_reader_dim(work->reader);
    const size_t capacity = cli_piece_rows(dim);
    work->rows = calloc(capacity * width, sizeof(double));
    work->points = calloc(capacity * dim, sizeof(double));
    work->mapped = calloc(capacity * dim, sizeof(double));
    if (!work->rows || !work->points || !work->mapped)
        return CLI_FAIL(CLI_FAILED, "out of memory");

    const sot_side from = side_of(arguments);
    sot_rng rng;
    sot_rng_seed(&rng, arguments->options.seed, 0);
    uint64_t rows = 0;
    size_t count = 0;
    do {
        CLI_TRY(cli_check(sot_reader_read(work->reader, capacity, work->rows, &count)));
        for (size_t i = 0; i < count; i++)
            for (size_t k = 0; k < dim; k++)
                work->points[i * dim + k] = work->rows[i * width + work->order[k]];
        CLI_TRY(cli_check(sot_job_map_with(work->job, from, work->output, &rng, work->points, count,
                                           work->mapped)));
        CLI_TRY(cli_check(sot_writer_write(work->writer, work->mapped, count)));
        rows += count;
    } while (count > 0);
    CLI_TRY(cli_check(sot_writer_finish(work->writer)));
    return cli_print_written(arguments, rows, work->columns);
}

static cli_exit map(const cli_arguments *arguments)
{
    mapping work = {0};
    const cli_exit status = map_all(arguments, &work);
    free(work.order);
    free(work.rows);
    free(work.points);
    free(work.mapped);
    sot_writer_free(work.writer);
    sot_reader_free(work.reader);
    sot_job_free(work.job);
    return status;
}

const cli_command cli_map = {
    .name = "map",
    .usage = "JOB.h5 POINTS -o OUT [--output mean|index|draw|potential] [--reverse]",
    .summary = "Send new points through a job's transport",
    .details =
        "For each point it writes the mean of where it goes, the row (from 0) of its likeliest\n"
        "destination, a random destination, or its potential. POINTS is a file, or - for\n"
        "standard input, of any length.\n" OUT_HELP,
    .fewest_operands = 2,
    .most_operands = 2,
    .flags = FLAG(JSON) | FLAG(OUT) | FLAG(REPLACE) | FLAG(OUTPUT) | FLAG(REVERSE) | FLAG(COLUMNS) |
             FLAG(HEADER) | SHAPING_FLAGS | FLAG(AS_STORED) | FLAG(DECIMAL) | FLAG(ENCODING) |
             FLAG(SEED) | FLAG(THREADS),
    .required_flags = FLAG(OUT),
    .run = map,
};
