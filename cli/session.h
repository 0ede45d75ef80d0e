/* Running a job from the command line: its team, signals, progress and result. */
#ifndef SOT_CLI_SESSION_H
#define SOT_CLI_SESSION_H

#include "cli/arguments.h"
#include "cli/team.h"

/* Loads the inputs, calls cli_agree, and opens the job. */
typedef cli_exit (*cli_opener)(const cli_arguments *arguments, sot_options *options, sot_job **job);

cli_exit cli_run_session(const cli_arguments *arguments, cli_opener open_job);

#endif
