#include "cli/commands.h"
#include "cli/inputs.h"
#include "cli/results.h"

static cli_exit info(const cli_arguments *arguments)
{
    sot_job *job = NULL;
    CLI_TRY(cli_load_job(arguments, &job));
    sot_result result;
    cli_exit status = cli_check(sot_job_result(job, &result));
    if (status == CLI_DONE)
        status = cli_print_result(arguments, job, &result);
    sot_job_free(job);
    return status;
}

const cli_command cli_info = {
    .name = "info",
    .usage = "JOB.h5",
    .summary = "Check a checkpoint and print its result",
    .details = "The job may be running; it is not disturbed.\n",
    .fewest_operands = 1,
    .most_operands = 1,
    .flags = FLAG(JSON),
    .run = info,
};
