#include "cli/commands.h"
#include "cli/inputs.h"
#include "cli/results.h"

static cli_exit plan(const cli_arguments *arguments)
{
    double threshold = SOT_AUTO;
    sot_job *job = NULL;
    CLI_TRY(cli_real(arguments, FLAG_THRESHOLD, &threshold));
    CLI_TRY(cli_load_job(arguments, &job));
    cli_exit status = cli_check(sot_job_write_plan(job, arguments->flags[FLAG_ROUND] != NULL,
                                                   threshold, arguments->flags[FLAG_OUT]));
    if (status == CLI_DONE)
        status = cli_print_written(arguments, sot_job_count(job, SOT_SOURCE),
                                   sot_job_count(job, SOT_TARGET));
    sot_job_free(job);
    return status;
}

const cli_command cli_plan = {
    .name = "plan",
    .usage = "JOB.h5 -o PLAN.npy|PLAN.mtx",
    .summary = "Write the transport plan between two sets of points",
    .details =
        "Rows are source points. A .mtx file is sparse (Matrix Market); .npy, .csv and .h5 are\n"
        "dense. The plan is never held in memory.\n",
    .fewest_operands = 1,
    .most_operands = 1,
    .flags = FLAG(JSON) | FLAG(OUT) | FLAG(REPLACE) | FLAG(ROUND) | FLAG(THRESHOLD) | FLAG(THREADS),
    .required_flags = FLAG(OUT),
    .run = plan,
};
