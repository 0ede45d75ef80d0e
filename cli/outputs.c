#include "cli/outputs.h"

#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool names_input(cli_flag flag)
{
    const char *argument = cli_flags[flag].argument;
    return flag != FLAG_OUT && argument &&
           (strcmp(argument, "FILE") == 0 || strcmp(argument, "MEASURE") == 0);
}

static cli_exit check_inputs(const char *output, const cli_arguments *arguments)
{
    for (size_t i = 0; i < arguments->operands_count; i++)
        CLI_TRY(cli_check(sot_check_not_input(output, arguments->operands[i])));
    for (cli_flag flag = 0; flag < FLAGS; flag++)
        if (names_input(flag))
            CLI_TRY(cli_check(sot_check_not_input(output, arguments->flags[flag])));
    return CLI_DONE;
}

/* Like realpath, for a file that need not exist yet. */
static void locate(const char *path, char place[PATH_MAX])
{
    enum { MOST_LINKS = 40 }; /* as Linux has it */
    snprintf(place, PATH_MAX, "%s", path);
    for (int links = 0; links < MOST_LINKS; links++) {
        char copy[PATH_MAX], folder[PATH_MAX], name[PATH_MAX] = "";
        memcpy(copy, place, strlen(place) + 1);
        const char *slash = strrchr(copy, '/');
        const bool is_link = readlink(place, name, sizeof name - 1) > 0;
        if (!is_link)
            snprintf(name, sizeof name, "%s", slash ? slash + 1 : copy);
        if (!realpath(dirname(copy), folder) ||
            snprintf(place, PATH_MAX, "%s/%s", *name == '/' ? "" : folder, name) >= PATH_MAX ||
            !is_link)
            return;
    }
}

static bool is_same_file(const char *path, const char *other)
{
    char places[2][PATH_MAX];
    locate(path, places[0]);
    locate(other, places[1]);
    return strcmp(places[0], places[1]) == 0 || sot_check_not_input(path, other) != SOT_OK;
}

static cli_exit check_out(const char *out, const char *checkpoint, const cli_arguments *arguments)
{
    const char *const *flags = arguments->flags;
    if (strcmp(out, "-") == 0)
        return flags[FLAG_JSON]
                   ? CLI_FAIL(CLI_REFUSED, "--json and -o - cannot share standard output")
                   : CLI_DONE;
    if (checkpoint && is_same_file(out, checkpoint))
        return CLI_FAIL(CLI_REFUSED, "-o %s would overwrite the checkpoint", out);
    CLI_TRY(check_inputs(out, arguments));
    const bool is_forced = flags[FLAG_REPLACE] || flags[FLAG_FORCE];
    return is_forced ? CLI_DONE : cli_check(sot_check_replaceable(out));
}

cli_exit cli_check_outputs(const cli_command *command, const cli_arguments *arguments)
{
    const char *const *flags = arguments->flags;
    const char *saved = flags[FLAG_CHECKPOINT] ? flags[FLAG_CHECKPOINT] : flags[FLAG_SAVE];
    const bool takes_job = strncmp(command->usage, "JOB.h5", strlen("JOB.h5")) == 0;
    const char *checkpoint = takes_job ? arguments->operands[0] : saved;
    if (flags[FLAG_OUT])
        CLI_TRY(check_out(flags[FLAG_OUT], checkpoint, arguments));
    /* A command with budgets saves its job, also where that is its first operand. */
    cli_arguments others = *arguments;
    others.operands += takes_job;
    others.operands_count -= takes_job;
    return command->roles & ROLE(BUDGET) ? check_inputs(checkpoint, &others) : CLI_DONE;
}
