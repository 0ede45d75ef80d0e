#include "cli/session.h"

#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

static sot_job *_Atomic running_job;
static atomic_bool job_is_over;

static void leave_unstarted(void)
{
    static const char words[] = "streamot: interrupted before any work: nothing was saved\n";
    const ssize_t written = write(STDERR_FILENO, words, sizeof words - 1);
    (void)written;
    _exit(CLI_INTERRUPTED);
}

static void on_signal(int number)
{
    sot_job *job = running_job;
    if (number == SIGUSR1)
        sot_job_request_save(job);
    else if (job)
        sot_job_request_stop(job);
    else if (!job_is_over)
        leave_unstarted();
}

static void on_broken_pipe(int number)
{
    (void)number;
}

static void catch_signals(void)
{
    static const int caught[] = {SIGINT, SIGTERM, SIGUSR1, SIGXCPU};
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    for (size_t i = 0; i < CLI_COUNT_OF(caught); i++)
        sigaction(caught[i], &action, NULL);
    struct sigaction inherited;
    if (sigaction(SIGHUP, NULL, &inherited) == 0 && inherited.sa_handler != SIG_IGN)
        sigaction(SIGHUP, &action, NULL);
    /* A reader of the log that goes away must not end the job. Unlike ignoring the signal,
     * catching it is not passed on to a sampler's process. */
    sigaction(SIGPIPE, &(struct sigaction){.sa_handler = on_broken_pipe, .sa_flags = SA_RESTART},
              NULL);
}

static void write_duration(FILE *line, double seconds)
{
    const double minute = 60, hour = 60 * minute, day = 24 * hour;
    if (seconds < 2 * minute)
        fprintf(line, "%.0f s", seconds);
    else if (seconds < 2 * hour)
        fprintf(line, "%.0f min", seconds / minute);
    else
        fprintf(line, seconds < 2 * day ? "%.1f h" : "%.1f days",
                seconds / (seconds < 2 * day ? hour : day));
}

/* Between progress lines: fewer look livelier, and write more to the terminal. */
static const double progress_seconds = 0.2;

static bool show_progress(void *data, const sot_result *result)
{
    (void)data;
    char text[160] = "";
    FILE *line = fmemopen(text, sizeof text, "w");
    if (!line)
        return true;
    fprintf(line, "%.3g %s", (double)(result->samples ? result->samples : result->iterations),
            result->samples ? "samples" : "iterations");
    if (result->measured)
        fprintf(line, ", value %.6g +- %.1g, marginal error %.2g", result->value,
                result->value_stderr, result->marginal_error);
    if (result->seconds_left >= 0) {
        fputs(", ", line);
        write_duration(line, result->seconds_left);
        fputs(" left", line);
    }
    fclose(line);
    struct winsize terminal;
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &terminal) == 0 && terminal.ws_col > 0 &&
        terminal.ws_col <= sizeof text)
        text[terminal.ws_col - 1] = '\0';
    cli_show_progress(text);
    return true;
}

/* Plug-ins and Fortran libraries print when they please, so standard output leads to standard
 * error but for the result. Returns the real one. */
static int set_aside_stdout(void)
{
    const int real_stdout = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    dup2(STDERR_FILENO, STDOUT_FILENO);
    return real_stdout;
}

static cli_exit print_result(const cli_arguments *arguments, const sot_job *job,
                             const sot_result *result, cli_concluder conclude, int real_stdout)
{
    fflush(stdout);
    clearerr(stdout);
    dup2(real_stdout, STDOUT_FILENO);
    const cli_exit status = conclude(arguments, job, result);
    dup2(STDERR_FILENO, STDOUT_FILENO);
    return status;
}

/* `conclude` is NULL on a process that does not speak. */
static cli_exit run(const cli_arguments *arguments, sot_job *job, const char *checkpoint,
                    cli_concluder conclude, int real_stdout)
{
    sot_result result = {0};
    running_job = job;
    const sot_status status = sot_job_run(job, &result);
    job_is_over = true;
    running_job = NULL;
    cli_show_progress("");
    char cause[sizeof cli_error];
    const cli_exit ran = cli_check(status);
    memcpy(cause, cli_error, sizeof cause);
    /* A job whose save has failed still gives its result. */
    const cli_exit printed = conclude && result.size > 0
                                 ? print_result(arguments, job, &result, conclude, real_stdout)
                                 : CLI_DONE;
    if (ran != CLI_DONE && printed != CLI_DONE)
        cli_warn(NULL, cli_error);
    if (ran != CLI_DONE)
        return CLI_FAIL(ran, "%s", cause);
    CLI_TRY(printed);
    if (result.status == SOT_JOB_INTERRUPTED && checkpoint)
        return CLI_FAIL(CLI_INTERRUPTED, "interrupted: the job is saved in %s", checkpoint);
    if (result.status == SOT_JOB_INTERRUPTED)
        return CLI_FAIL(CLI_INTERRUPTED,
                        "interrupted: nothing was saved, as the job has no checkpoint");
    return result.status == SOT_JOB_STALLED ? CLI_STALLED : CLI_DONE;
}

cli_exit cli_run_session(const cli_arguments *arguments, cli_opener open_job,
                         cli_concluder conclude)
{
    sot_options options = arguments->options;
    const int real_stdout = set_aside_stdout();
    catch_signals();
    CLI_TRY(cli_join_team(&options));
    const bool speaks = !options.team || options.team->rank == 0;
    if (speaks && !arguments->flags[FLAG_QUIET] && isatty(STDERR_FILENO)) {
        options.progress = show_progress;
        options.progress_every = progress_seconds;
    }
    sot_job *job = NULL;
    cli_exit status = open_job(arguments, &options, &job);
    if (status == CLI_DONE)
        status = run(arguments, job, options.checkpoint, speaks ? conclude : NULL, real_stdout);
    sot_job_free(job);
    /* The launcher ends every process once one has failed, so the message goes out first. */
    if (speaks && *cli_error)
        cli_warn(NULL, cli_error);
    *cli_error = '\0';
    cli_leave_team();
    return status;
}

cli_exit cli_take_checkpoint(const cli_arguments *arguments, cli_flag flag, sot_options *options)
{
    const char *const *flags = arguments->flags;
    if (flags[FLAG_RESUME] && flags[FLAG_FORCE])
        return CLI_FAIL(CLI_REFUSED, "give --resume or --force, not both");
    if (!flags[flag] && (flags[FLAG_RESUME] || options->checkpoint_every != SOT_AUTO))
        return CLI_FAIL(CLI_REFUSED, "--%s needs a checkpoint: %s JOB.h5",
                        flags[FLAG_RESUME] ? "resume" : "checkpoint-every",
                        cli_flags[flag].letter ? "-o" : "--checkpoint");
    if (flags[flag] && strcmp(flags[flag], "-") == 0)
        return CLI_FAIL(CLI_REFUSED, "a checkpoint must be a file; --json prints the result");
    options->checkpoint = flags[flag];
    options->existing = flags[FLAG_RESUME]  ? SOT_EXISTING_RESUME
                        : flags[FLAG_FORCE] ? SOT_EXISTING_REPLACE
                                            : SOT_EXISTING_REFUSE;
    return CLI_DONE;
}
