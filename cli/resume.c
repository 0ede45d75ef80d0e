#include "cli/commands.h"
#include "cli/inputs.h"
#include "cli/results.h"
#include "cli/session.h"

static cli_exit open_job(const cli_arguments *arguments, sot_options *options, sot_job **job)
{
    sot_measure *measures[2] = {NULL, NULL};
    options->checkpoint = arguments->operands[0];
    cli_exit status = cli_agree(options->team, cli_load_named_again(arguments, options, measures));
    if (status == CLI_DONE)
        status = cli_check(sot_job_resume(options->checkpoint, measures[SOT_SOURCE],
                                          measures[SOT_TARGET], options, job));
    sot_measure_free(measures[SOT_SOURCE]);
    sot_measure_free(measures[SOT_TARGET]);
    return status;
}

static cli_exit resume(const cli_arguments *arguments)
{
    return cli_run_session(arguments, open_job, cli_print_result);
}

const cli_command cli_resume = {
    .name = "resume",
    .usage = "JOB.h5 [budgets] [--source MEASURE] [--target MEASURE]",
    .summary = "Continue a job from its checkpoint",
    .details = "Budgets are totals over the job's life. New ones replace those that are used up.\n"
               "A checkpoint never starts a command or a plug-in: name it again.\n",
    .fewest_operands = 1,
    .most_operands = 1,
    .flags = FLAG(JSON) | FLAG(SOURCE) | FLAG(TARGET) | SIDE_FLAGS,
    .roles = ROLE(BUDGET) | ROLE(RUN),
    .run = resume,
};
