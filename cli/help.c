/* The --help of a subcommand. */
#include "cli/arguments.h"

#include <stdio.h>
#include <string.h>

/* A later column keeps more options on one line with their help, and leaves the help less room. */
enum { HELP_COLUMN = 30, WIDTH = 100 };

/* A long list of choices breaks at its bars. Returns the column reached. */
static int print_choices(const char *choices, int column)
{
    while (*choices) {
        int length = (int)strcspn(choices, "|");
        length += choices[length] == '|';
        if (column + length > WIDTH)
            column = printf("\n%*s", 10, "") - 1;
        column += printf("%.*s", length, choices);
        choices += length;
    }
    return column;
}

static void print_option(const cli_flag_info *info)
{
    int column = info->letter ? printf("  -%c, --%s", info->letter, info->name)
                              : printf("  --%s", info->name);
    if (info->argument)
        column = print_choices(info->argument, column + printf(" "));
    if (column + 2 > HELP_COLUMN)
        column = printf("\n") - 1;
    printf("%*s%s\n", HELP_COLUMN - column, "", info->help);
}

static bool is_most_used(const cli_command *command, const char *name)
{
    for (const char *const *each = command->most_used; each && *each; each++)
        if (strcmp(*each, name) == 0)
            return true;
    return false;
}

static void print_flags(const cli_command *command, bool most_used)
{
    for (cli_flag flag = 0; flag < FLAGS; flag++)
        if (cli_takes(command, flag) && is_most_used(command, cli_flags[flag].name) == most_used)
            print_option(&cli_flags[flag]);
}

static void print_role(const cli_command *command, unsigned role, bool most_used)
{
    const sot_option_info *option = NULL;
    for (size_t i = 0; (option = sot_option_at(i)); i++)
        if (option->role == role && is_most_used(command, option->name) == most_used)
            print_option(&(cli_flag_info){0, option->name, option->argument, option->help});
}

void cli_print_help(const cli_command *command)
{
    static const char *const headings[] = {[SOT_ROLE_PROBLEM] = "The problem",
                                           [SOT_ROLE_METHOD] = "The method",
                                           [SOT_ROLE_BUDGET] =
                                               "When to stop (at the first one met)",
                                           [SOT_ROLE_RUN] = "How to run"};
    printf("Usage: streamot %s %s\n\n%s.\n", command->name, command->usage, command->summary);
    if (command->examples)
        printf("\nExamples:\n%s", command->examples);
    if (command->most_used) {
        printf("\nMost used:\n");
        for (unsigned role = 0; role < CLI_COUNT_OF(headings); role++)
            print_role(command, role, true);
        print_flags(command, true);
        printf("\n");
    }
    printf("%s\n%s:\n", command->details, command->most_used ? "Files and output" : "Options");
    print_flags(command, false);
    for (unsigned role = 0; role < CLI_COUNT_OF(headings); role++)
        if (command->roles >> role & 1U) {
            printf("\n%s:\n", headings[role]);
            print_role(command, role, false);
        }
}
