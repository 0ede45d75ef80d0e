/* What a command may write over. */
#ifndef SOT_CLI_OUTPUTS_H
#define SOT_CLI_OUTPUTS_H

#include "cli/arguments.h"

/* Refuses, before any command runs, outputs that would replace an input or each other. */
cli_exit cli_check_outputs(const cli_command *command, const cli_arguments *arguments);

#endif
