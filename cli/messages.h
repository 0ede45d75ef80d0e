/* Exit statuses, errors and warnings. A function that can fail returns an exit status. */
#ifndef SOT_CLI_MESSAGES_H
#define SOT_CLI_MESSAGES_H

#include "streamot.h"

typedef enum cli_exit {
    CLI_DONE = 0,
    CLI_FAILED = 1,
    CLI_REFUSED = 2,
    CLI_STALLED = 3,
    CLI_INTERRUPTED = 75
} cli_exit;

#define CLI_COUNT_OF(array) (sizeof(array) / sizeof *(array))

#define CLI_TRY(call)                                                                              \
    do {                                                                                           \
        const cli_exit tried = (call);                                                             \
        if (tried != CLI_DONE)                                                                     \
            return tried;                                                                          \
    } while (0)

/* The error that the command prints as it ends. */
extern char cli_error[2048];
void cli_set_error(const char *format, ...) __attribute__((format(printf, 1, 2)));
#define CLI_FAIL(status, ...) (cli_set_error(__VA_ARGS__), (cli_exit)(status))

/* The exit status for a library's status, whose message becomes the error. */
cli_exit cli_exit_for(sot_status failure);
static inline cli_exit cli_check(sot_status status)
{
    if (status == SOT_OK)
        return CLI_DONE;
    return cli_exit_for(status) == CLI_REFUSED ? CLI_REFUSED : CLI_FAILED;
}

/* A sot_notice_fn. */
void cli_warn(void *unused, const char *message);

/* One line on standard error that each call replaces, and "" removes. */
void cli_show_progress(const char *line);

#endif
