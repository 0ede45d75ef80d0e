/* The files and measures that a command line names. */
#ifndef SOT_CLI_INPUTS_H
#define SOT_CLI_INPUTS_H

#include "cli/arguments.h"

cli_exit cli_read_options(const cli_arguments *arguments, sot_read_options *reading);

/* As cli_read_options, for a process of the job's team. */
cli_exit cli_read_options_for(const cli_arguments *arguments, const sot_options *options,
                              sot_read_options *reading);

/* Loads the measures that have names, with their weights and columns. `dim` is the job's, or 0.
 * The caller frees the measures, also on failure. */
cli_exit cli_load_measures(const cli_arguments *arguments, const sot_options *options,
                           const char *const names[2], size_t dim, sot_measure *measures[2]);

/* Loads --source and --target, which name measures of the job in the first operand again. */
cli_exit cli_load_named_again(const cli_arguments *arguments, const sot_options *options,
                              sot_measure *measures[2]);

typedef struct cli_array {
    double *values; /* for sot_array_free; NULL if the flag is absent */
    size_t rows, columns;
} cli_array;

cli_exit cli_load_array(const cli_arguments *arguments, cli_flag flag, sot_content content,
                        cli_array *array);

/* Opens the first operand for reading, and makes sure that -o spares the files that it samples. */
cli_exit cli_load_job(const cli_arguments *arguments, sot_job **job);

/* How many points of `dim` numbers to handle at a time. */
size_t cli_piece_rows(size_t dim);

#endif
