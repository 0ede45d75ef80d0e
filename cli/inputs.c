#include "cli/inputs.h"

#include <string.h>

/* `form` is 0 for the plain flags, 1 for the source's and 2 for the target's. */
static cli_exit take_shaping(const cli_arguments *arguments, unsigned form,
                             sot_read_options *reading)
{
    const char *const *flags = arguments->flags + form;
    reading->point_axes = flags[FLAG_POINT_AXES] ? flags[FLAG_POINT_AXES] : reading->point_axes;
    reading->weight_column =
        flags[FLAG_WEIGHT_COLUMN] ? flags[FLAG_WEIGHT_COLUMN] : reading->weight_column;
    reading->grid |= flags[FLAG_GRID] != NULL;
    CLI_TRY(cli_whole(arguments, FLAG_BURN_IN + form, 0, &reading->burn_in));
    return cli_whole(arguments, FLAG_THIN + form, 1, &reading->thin);
}

cli_exit cli_read_options(const cli_arguments *arguments, sot_read_options *reading)
{
    sot_read_options_init(reading);
    reading->notice = cli_warn;
    reading->columns = arguments->flags[FLAG_COLUMNS];
    reading->as_stored = arguments->flags[FLAG_AS_STORED];
    CLI_TRY(take_shaping(arguments, 0, reading));
    int choice = SOT_HEADER_AUTO;
    CLI_TRY(cli_choice(arguments, FLAG_HEADER, &choice));
    reading->header = (sot_header)choice;
    choice = SOT_ENCODING_AUTO;
    CLI_TRY(cli_choice(arguments, FLAG_ENCODING, &choice));
    reading->encoding = (sot_encoding)choice;
    CLI_TRY(cli_choice(arguments, FLAG_DECIMAL, &choice));
    if (arguments->flags[FLAG_DECIMAL])
        reading->decimal = arguments->flags[FLAG_DECIMAL][0];
    uint64_t dim = 0;
    CLI_TRY(cli_whole(arguments, FLAG_DIM, 1, &dim));
    reading->dim = dim;
    return cli_whole(arguments, FLAG_MEMORY_LIMIT, 1, &reading->memory_limit);
}

cli_exit cli_read_options_for(const cli_arguments *arguments, const sot_options *options,
                              sot_read_options *reading)
{
    CLI_TRY(cli_read_options(arguments, reading));
    if (options->existing != SOT_EXISTING_REPLACE)
        sot_read_options_follow(reading, options->checkpoint);
    if (options->team) {
        reading->rank = options->team->rank;
        reading->ranks = options->team->ranks;
        reading->local_ranks = options->team->local_ranks;
        reading->notice = reading->rank == 0 ? reading->notice : NULL;
    }
    return CLI_DONE;
}

static cli_exit load_measure(const cli_arguments *arguments, sot_side side, const char *name,
                             sot_read_options reading, sot_measure **measure)
{
    const cli_flag weights = FLAG_SOURCE_WEIGHTS + side;
    const cli_flag columns = FLAG_SOURCE_COLUMNS + side;
    const cli_flag header = FLAG_SOURCE_HEADER + side;
    const uint64_t details =
        (FLAG(SOURCE_WEIGHTS) | FLAG(SOURCE_COLUMNS) | FLAG(SOURCE_HEADER) | SHAPING_FLAGS << 1)
        << side;
    for (cli_flag flag = 0; !name && flag < FLAGS; flag++)
        if (arguments->flags[flag] && (details >> flag & 1U))
            return CLI_FAIL(CLI_REFUSED, "--%s needs --%s", cli_flags[flag].name,
                            cli_flags[FLAG_SOURCE + side].name);
    if (!name)
        return CLI_DONE;
    int has_header = (int)reading.header;
    CLI_TRY(cli_choice(arguments, header, &has_header));
    reading.header = (sot_header)has_header;
    reading.columns = arguments->flags[columns];
    CLI_TRY(take_shaping(arguments, 1U + side, &reading));
    return cli_check(sot_measure_load_with(name, arguments->flags[weights], &reading, measure));
}

static bool is_standard_input(const char *name)
{
    return name && strcmp(name, "-") == 0;
}

cli_exit cli_load_measures(const cli_arguments *arguments, const sot_options *options,
                           const char *const names[2], size_t dim, sot_measure *measures[2])
{
    if (is_standard_input(names[SOT_SOURCE]) && is_standard_input(names[SOT_TARGET]))
        return CLI_FAIL(CLI_REFUSED, "only one measure can come from standard input");
    sot_read_options reading;
    CLI_TRY(cli_read_options_for(arguments, options, &reading));
    /* A stream comes last: told the dimension, it opens without waiting for its first row. */
    const bool target_is_stream = names[SOT_TARGET] && sot_measure_is_stream(names[SOT_TARGET]);
    const sot_side order[] = {target_is_stream ? SOT_SOURCE : SOT_TARGET,
                              target_is_stream ? SOT_TARGET : SOT_SOURCE};
    bool atoms_to_come = options->shard && options->atoms == 0;
    for (size_t i = 0; i < CLI_COUNT_OF(order); i++) {
        const sot_side side = order[i];
        reading.shard = atoms_to_come;
        reading.dim = arguments->flags[FLAG_DIM] ? reading.dim : dim;
        CLI_TRY(load_measure(arguments, side, names[side], reading, &measures[side]));
        atoms_to_come &= measures[side] && sot_measure_count(measures[side]) == 0;
        dim = measures[side] ? sot_measure_dim(measures[side]) : dim;
    }
    return CLI_DONE;
}

cli_exit cli_load_named_again(const cli_arguments *arguments, const sot_options *options,
                              sot_measure *measures[2])
{
    const char *const *names = &arguments->flags[FLAG_SOURCE];
    for (cli_flag flag = 0; flag < FLAGS && !names[SOT_SOURCE] && !names[SOT_TARGET]; flag++)
        if (arguments->flags[flag] &&
            ((READING_FLAGS | SHAPING_FLAGS | FLAG(MEMORY_LIMIT)) >> flag & 1U))
            return CLI_FAIL(CLI_REFUSED, "--%s needs --source or --target", cli_flags[flag].name);
    sot_job *saved = NULL;
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET && !saved; side++)
        if (names[side] && sot_measure_is_stream(names[side]))
            CLI_TRY(cli_check(sot_job_load(arguments->operands[0], NULL, &saved)));
    const size_t dim = sot_job_dim(saved);
    sot_job_free(saved);
    return cli_load_measures(arguments, options, names, dim, measures);
}

cli_exit cli_load_array(const cli_arguments *arguments, cli_flag flag, sot_content content,
                        cli_array *array)
{
    if (!arguments->flags[flag])
        return CLI_DONE;
    sot_read_options reading;
    CLI_TRY(cli_read_options(arguments, &reading));
    if (content != SOT_CONTENT_COSTS) {
        reading.columns = NULL;
        reading.header = SOT_HEADER_AUTO;
        reading.encoding = SOT_ENCODING_AUTO;
        reading.dim = 0;
    }
    return cli_check(sot_array_load(arguments->flags[flag], content, &reading, &array->values,
                                    &array->rows, &array->columns));
}

cli_exit cli_load_job(const cli_arguments *arguments, sot_job **job)
{
    sot_options options = arguments->options;
    options.seed = 0; /* a seed given here is for new draws, not the job's */
    CLI_TRY(cli_check(sot_job_load(arguments->operands[0], &options, job)));
    const char *out = arguments->flags[FLAG_OUT];
    const cli_exit status =
        out && strcmp(out, "-") != 0 ? cli_check(sot_job_check_not_input(*job, out)) : CLI_DONE;
    if (status != CLI_DONE) {
        sot_job_free(*job);
        *job = NULL;
    }
    return status;
}

size_t cli_piece_rows(size_t dim)
{
    /* Larger pieces take fewer calls and share out better among threads, but need more memory. */
    enum { NUMBERS = 1 << 20, MOST_ROWS = 1 << 16 };
    const size_t rows = NUMBERS / dim + 1;
    return rows < MOST_ROWS ? rows : MOST_ROWS;
}
