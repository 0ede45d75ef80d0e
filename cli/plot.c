#include "cli/commands.h"
#include "cli/gnuplot.h"
#include "cli/inputs.h"

static cli_exit plot(const cli_arguments *arguments)
{
    static const cli_painter painters[] = {cli_paint_convergence, cli_paint_map, cli_paint_plan};
    int what = 0;
    sot_job *job = NULL;
    CLI_TRY(cli_choice(arguments, FLAG_WHAT, &what));
    CLI_TRY(cli_load_job(arguments, &job));
    const char *title = arguments->flags[FLAG_TITLE];
    const cli_exit status = cli_draw(painters[what], job, title ? title : arguments->operands[0],
                                     arguments->flags[FLAG_OUT]);
    sot_job_free(job);
    return status;
}

const cli_command cli_plot = {
    .name = "plot",
    .usage = "JOB.h5 -o OUT.png|svg [--what convergence|map|plan]",
    .summary = "Draw a job's convergence, map or plan, with gnuplot",
    .details =
        "The job may be running. A map needs points of one or two numbers; a plan needs a job\n"
        "between two sets of points.\n",
    .fewest_operands = 1,
    .most_operands = 1,
    .flags = FLAG(OUT) | FLAG(REPLACE) | FLAG(WHAT) | FLAG(TITLE) | FLAG(THREADS),
    .required_flags = FLAG(OUT),
    .run = plot,
};
