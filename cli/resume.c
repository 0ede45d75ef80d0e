#include "cli/commands.h"
#include "cli/inputs.h"
#include "cli/session.h"

static cli_exit load_measures(const cli_arguments *arguments, const sot_options *options,
                              sot_measure *measures[2])
{
    const char *const *names = &arguments->flags[FLAG_SOURCE];
    for (cli_flag flag = 0; flag < FLAGS && !names[SOT_SOURCE] && !names[SOT_TARGET]; flag++)
        if (arguments->flags[flag] && ((READING_FLAGS | FLAG(MEMORY_LIMIT)) >> flag & 1U))
            return CLI_FAIL(CLI_REFUSED, "--%s needs --source or --target", cli_flags[flag].name);
    sot_job *saved = NULL;
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET && !saved; side++)
        if (names[side] && sot_measure_is_stream(names[side]))
            CLI_TRY(cli_check(sot_job_load(arguments->operands[0], NULL, &saved)));
    const size_t dim = sot_job_dim(saved);
    sot_job_free(saved);
    return cli_load_measures(arguments, options, names, dim, measures);
}

static cli_exit open_job(const cli_arguments *arguments, sot_options *options, sot_job **job)
{
    sot_measure *measures[2] = {NULL, NULL};
    cli_exit status = cli_agree(options->team, load_measures(arguments, options, measures));
    if (status == CLI_DONE)
        status = cli_check(sot_job_resume(arguments->operands[0], measures[SOT_SOURCE],
                                          measures[SOT_TARGET], options, job));
    sot_measure_free(measures[SOT_SOURCE]);
    sot_measure_free(measures[SOT_TARGET]);
    return status;
}

static cli_exit resume(const cli_arguments *arguments)
{
    return cli_run_session(arguments, open_job);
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
