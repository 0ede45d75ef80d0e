/* What the command prints on standard output, for people or as JSON. */
#ifndef SOT_CLI_RESULTS_H
#define SOT_CLI_RESULTS_H

#include "cli/arguments.h"

cli_exit cli_print_result(const cli_arguments *arguments, const sot_job *job,
                          const sot_result *result);

/* With --json, says what a command has written to its file. */
cli_exit cli_print_written(const cli_arguments *arguments, uint64_t rows, size_t columns);

#endif
