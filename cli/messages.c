#include "cli/messages.h"

#include <stdarg.h>
#include <stdio.h>

char cli_error[2048];

void cli_set_error(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cli_error, sizeof cli_error, format, arguments);
    va_end(arguments);
}

cli_exit cli_exit_for(sot_status failure)
{
    cli_set_error("%s", sot_last_error());
    switch (failure) {
    case SOT_ERROR_ARGUMENT:
    case SOT_ERROR_INPUT:
    case SOT_ERROR_DAMAGED:
    case SOT_ERROR_VERSION:
    case SOT_ERROR_MISMATCH:
        return CLI_REFUSED;
    default:
        return CLI_FAILED;
    }
}

void cli_show_progress(const char *line)
{
    static bool shown;
    if (shown || *line)
        fprintf(stderr, "\r%s\033[K", line);
    shown = *line != '\0';
}

void cli_warn(void *unused, const char *message)
{
    (void)unused;
    cli_show_progress("");
    fprintf(stderr, "streamot: %s\n", message);
}
