#include "cli/commands.h"
#include "cli/inputs.h"
#include "cli/results.h"
#include "cli/session.h"

#include <stdlib.h>
#include <string.h>

static cli_exit parse_shares(const char *text, size_t count, double *shares)
{
    const char *next = text;
    for (size_t k = 0; k < count; k++) {
        char *end = NULL;
        shares[k] = strtod(next, &end);
        if (end == next || *end != (k + 1 < count ? ',' : '\0'))
            return CLI_FAIL(CLI_REFUSED,
                            "--shares must be %zu numbers, one for each measure, with commas "
                            "between, not '%s'",
                            count, text);
        next = end + 1;
    }
    return CLI_DONE;
}

/* Streams come last: told the dimension, they open without waiting for their first rows. */
static cli_exit load_measures(const cli_arguments *arguments, const sot_options *options,
                              sot_measure **measures)
{
    const char *weights = arguments->flags[FLAG_WEIGHTS];
    if (weights && arguments->operands_count > 1)
        return CLI_FAIL(CLI_REFUSED, "--weights is for a single measure; --shares weighs several");
    sot_read_options reading;
    CLI_TRY(cli_read_options_for(arguments, options, &reading));
    size_t dim = reading.dim;
    bool has_read_input = false;
    for (int streams = 0; streams < 2; streams++)
        for (size_t k = 0; k < arguments->operands_count; k++) {
            const char *name = arguments->operands[k];
            if (sot_measure_is_stream(name) != streams)
                continue;
            if (strcmp(name, "-") == 0 && has_read_input)
                return CLI_FAIL(CLI_REFUSED, "only one measure can come from standard input");
            has_read_input |= strcmp(name, "-") == 0;
            reading.dim = streams ? dim : reading.dim;
            CLI_TRY(cli_check(sot_measure_load_with(name, weights, &reading, &measures[k])));
            dim = arguments->flags[FLAG_DIM] ? dim : sot_measure_dim(measures[k]);
        }
    return CLI_DONE;
}

static cli_exit load_inputs(const cli_arguments *arguments, sot_options *options,
                            sot_measure **measures, double *shares)
{
    if (!measures || !shares)
        return CLI_FAIL(CLI_FAILED, "out of memory");
    CLI_TRY(cli_take_checkpoint(arguments, FLAG_SAVE, options));
    if (options->atoms > 0)
        return CLI_FAIL(CLI_REFUSED, "barycenter takes -n, not --atoms");
    CLI_TRY(cli_whole(arguments, FLAG_POINTS, 1, &options->atoms));
    if (arguments->flags[FLAG_SHARES])
        CLI_TRY(parse_shares(arguments->flags[FLAG_SHARES], arguments->operands_count, shares));
    /* A name that cannot be written is better refused before the work than after it. */
    sot_writer *trial = NULL;
    if (!options->team || options->team->rank == 0)
        CLI_TRY(
            cli_check(sot_writer_open(arguments->flags[FLAG_OUT], SOT_LAYOUT_MATRIX, 1, &trial)));
    sot_writer_free(trial);
    return load_measures(arguments, options, measures);
}

static cli_exit open_job(const cli_arguments *arguments, sot_options *options, sot_job **job)
{
    const size_t count = arguments->operands_count;
    sot_measure **measures = (sot_measure **)calloc(count, sizeof(sot_measure *));
    double *shares = calloc(count, sizeof *shares);
    cli_exit status = cli_agree(options->team, load_inputs(arguments, options, measures, shares));
    if (status == CLI_DONE)
        status = cli_check(sot_job_open_barycenter(
            measures, count, arguments->flags[FLAG_SHARES] ? shares : NULL, options, job));
    for (size_t k = 0; measures && k < count; k++)
        sot_measure_free(measures[k]);
    free((void *)measures);
    free(shares);
    return status;
}

static cli_exit write_points(const cli_arguments *arguments, const sot_job *job)
{
    const size_t count = sot_job_count(job, SOT_TARGET);
    double *points = calloc(count * sot_job_dim(job), sizeof *points);
    if (!points)
        return CLI_FAIL(CLI_FAILED, "out of memory");
    sot_writer *writer = NULL;
    sot_status status = sot_job_points(job, SOT_TARGET, points, NULL);
    if (status == SOT_OK)
        status = sot_writer_open(arguments->flags[FLAG_OUT], SOT_LAYOUT_MATRIX, sot_job_dim(job),
                                 &writer);
    if (status == SOT_OK)
        status = sot_writer_write(writer, points, count);
    if (status == SOT_OK)
        status = sot_writer_finish(writer);
    sot_writer_free(writer);
    free(points);
    return cli_check(status);
}

static cli_exit conclude(const cli_arguments *arguments, const sot_job *job,
                         const sot_result *result)
{
    const bool is_finished =
        result->status != SOT_JOB_INTERRUPTED && result->status != SOT_JOB_RUNNING;
    const cli_exit written = is_finished ? write_points(arguments, job) : CLI_DONE;
    if (strcmp(arguments->flags[FLAG_OUT], "-") != 0)
        CLI_TRY(cli_print_result(arguments, job, result));
    else if (result->advice)
        cli_warn(NULL, result->advice);
    return written;
}

static cli_exit barycenter(const cli_arguments *arguments)
{
    return cli_run_session(arguments, open_job, conclude);
}

const cli_command cli_barycenter = {
    .name = "barycenter",
    .usage = "MEASURE... -n J [--shares W1,W2,...] -o OUT [--checkpoint JOB.h5]",
    .summary = "Average measures, or compress one, into points of equal weight",
    .details = "The J points minimise the weighted sum of squared Wasserstein distances to the "
               "measures.\n" MEASURE_HELP OUT_HELP,
    .fewest_operands = 1,
    .most_operands = SIZE_MAX,
    .flags = FLAG(JSON) | FLAG(OUT) | FLAG(SAVE) | FLAG(RESUME) | FLAG(FORCE) | FLAG(POINTS) |
             FLAG(SHARES) | FLAG(WEIGHTS) | FLAG(COLUMNS) | FLAG(HEADER) | READING_FLAGS |
             SHAPING_FLAGS | FLAG(MEMORY_LIMIT) | FLAG(JITTER) | FLAG(SEED),
    .required_flags = FLAG(OUT) | FLAG(POINTS),
    .roles = ROLE(BUDGET) | ROLE(RUN),
    .run = barycenter,
};
