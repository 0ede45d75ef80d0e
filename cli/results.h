/* What the command prints on standard output, for people or as JSON. */
#ifndef SOT_CLI_RESULTS_H
#define SOT_CLI_RESULTS_H

#include "cli/arguments.h"

cli_exit cli_print_result(const cli_arguments *arguments, const sot_job *job,
                          const sot_result *result);

/* For commands that write a file: first check, and then, with --json, say what was written. */
cli_exit cli_check_out(const cli_arguments *arguments);
cli_exit cli_print_written(const cli_arguments *arguments, uint64_t rows, size_t columns);

#endif
