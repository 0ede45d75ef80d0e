/* Running a job from the command line: its team, signals, progress and result. */
#ifndef SOT_CLI_SESSION_H
#define SOT_CLI_SESSION_H

#include "cli/arguments.h"
#include "cli/team.h"

/* Loads the inputs, calls cli_agree, and opens the job. */
typedef cli_exit (*cli_opener)(const cli_arguments *arguments, sot_options *options, sot_job **job);

/* Gives the result, on one process, while standard output is the real one. */
typedef cli_exit (*cli_concluder)(const cli_arguments *arguments, const sot_job *job,
                                  const sot_result *result);

cli_exit cli_run_session(const cli_arguments *arguments, cli_opener open_job,
                         cli_concluder conclude);

/* From the flag that names a new job's checkpoint, and --resume and --force. */
cli_exit cli_take_checkpoint(const cli_arguments *arguments, cli_flag flag, sot_options *options);

#endif
