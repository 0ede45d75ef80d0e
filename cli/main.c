#include "cli/commands.h"
#include "cli/outputs.h"
#include "cli/start.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const cli_command *const commands[] = {&cli_solve, &cli_resume, &cli_info,       &cli_map,
                                              &cli_cells, &cli_plan,   &cli_barycenter, &cli_sample,
                                              &cli_plot,  NULL};

static void print_overview(FILE *stream)
{
    fputs("Usage: streamot COMMAND [ARGUMENTS]\n\n"
          "Optimal transport between distributions that can only be sampled.\n\nCommands:\n",
          stream);
    for (size_t i = 0; commands[i]; i++)
        fprintf(stream, "  %-11s %s\n", commands[i]->name, commands[i]->summary);
    fputs("\n'streamot COMMAND --help' lists a command's options; --version prints the release.\n"
          "Exit status: 0 done, 1 run-time failure, 2 bad usage or input, 3 stalled,\n"
          "75 interrupted with the checkpoint saved.\n",
          stream);
}

static cli_exit find_command(const char *name, const cli_command **command)
{
    cli_guess guess = {.typed = name};
    for (size_t i = 0; commands[i]; i++) {
        *command = commands[i];
        if (strcmp(name, commands[i]->name) == 0)
            return CLI_DONE;
        cli_consider(&guess, commands[i]->name);
    }
    cli_consider(&guess, "--help");
    cli_consider(&guess, "--version");
    if (guess.best)
        return CLI_FAIL(CLI_REFUSED, "there is no command '%s'; did you mean %s?", name,
                        guess.best);
    return CLI_FAIL(CLI_REFUSED, "there is no command '%s'; see 'streamot --help'", name);
}

static cli_exit run(const cli_command *command, const cli_arguments *arguments)
{
    CLI_TRY(cli_check_outputs(command, arguments));
    return command->run(arguments);
}

static cli_exit dispatch(char *const *words)
{
    if (!words[0]) {
        print_overview(stderr);
        return CLI_REFUSED;
    }
    if (strcmp(words[0], "--version") == 0) {
        printf("streamot %s\n", sot_version());
        return CLI_DONE;
    }
    const bool wants_help = strcmp(words[0], "--help") == 0 || strcmp(words[0], "-h") == 0 ||
                            strcmp(words[0], "help") == 0;
    if (wants_help && !words[1]) {
        print_overview(stdout);
        return CLI_DONE;
    }
    const cli_command *command = NULL;
    CLI_TRY(find_command(words[wants_help], &command));
    cli_arguments arguments = {0};
    cli_exit status = wants_help ? CLI_DONE : cli_parse(command, words + 1, &arguments);
    if (status == CLI_DONE && (wants_help || arguments.flags[FLAG_HELP]))
        cli_print_help(command);
    else if (status == CLI_DONE)
        status = run(command, &arguments);
    free((void *)arguments.operands);
    return status;
}

int main(int count, char **words)
{
    cli_regain_processors();
    /* A write past the limit on file size should fail with a message, not kill. */
    signal(SIGXFSZ, SIG_IGN);
    cli_exit status = dispatch(count > 0 ? words + 1 : words);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == CLI_DONE)
        status = CLI_FAIL(CLI_FAILED, "cannot write to standard output");
    if (status != CLI_DONE && *cli_error)
        cli_warn(NULL, cli_error);
    return (int)status;
}
