/* The command line: the command's own flags, and the library's options. */
#ifndef SOT_CLI_ARGUMENTS_H
#define SOT_CLI_ARGUMENTS_H

#include "cli/messages.h"

/* In the order of --help. A flag of the target follows that of the source. */
typedef enum cli_flag {
    FLAG_CHECKPOINT,
    FLAG_OUT,
    FLAG_SAVE,
    FLAG_RESUME,
    FLAG_FORCE,
    FLAG_REPLACE,
    FLAG_COUNT,
    FLAG_POINTS,
    FLAG_SHARES,
    FLAG_OUTPUT,
    FLAG_CELL_OUTPUT,
    FLAG_OTHER_SIDE,
    FLAG_MAX_SAMPLES,
    FLAG_REVERSE,
    FLAG_ROUND,
    FLAG_THRESHOLD,
    FLAG_WHAT,
    FLAG_TITLE,
    FLAG_SOURCE,
    FLAG_TARGET,
    FLAG_SOURCE_WEIGHTS,
    FLAG_TARGET_WEIGHTS,
    FLAG_WEIGHTS,
    FLAG_COST_MATRIX,
    FLAG_GROUPS,
    FLAG_WARM_START,
    FLAG_SOURCE_COLUMNS,
    FLAG_TARGET_COLUMNS,
    FLAG_COLUMNS,
    FLAG_SOURCE_HEADER,
    FLAG_TARGET_HEADER,
    FLAG_HEADER,
    FLAG_POINT_AXES,
    FLAG_SOURCE_POINT_AXES,
    FLAG_TARGET_POINT_AXES,
    FLAG_WEIGHT_COLUMN,
    FLAG_SOURCE_WEIGHT_COLUMN,
    FLAG_TARGET_WEIGHT_COLUMN,
    FLAG_BURN_IN,
    FLAG_SOURCE_BURN_IN,
    FLAG_TARGET_BURN_IN,
    FLAG_THIN,
    FLAG_SOURCE_THIN,
    FLAG_TARGET_THIN,
    FLAG_GRID,
    FLAG_SOURCE_GRID,
    FLAG_TARGET_GRID,
    FLAG_AS_STORED,
    FLAG_DECIMAL,
    FLAG_ENCODING,
    FLAG_DIM,
    FLAG_MEMORY_LIMIT,
    FLAG_JITTER,
    FLAG_SEED,
    FLAG_THREADS,
    FLAG_JSON,
    FLAG_QUIET,
    FLAG_HELP,
    FLAGS
} cli_flag;

#define FLAG(name) (UINT64_C(1) << FLAG_##name)
_Static_assert(FLAGS <= 64, "a command's flags are bits of one word");
#define READING_FLAGS (FLAG(AS_STORED) | FLAG(DECIMAL) | FLAG(ENCODING) | FLAG(DIM))
/* Each of these is followed by its forms for the source and for the target. */
#define SHAPING_FLAGS                                                                              \
    (FLAG(POINT_AXES) | FLAG(WEIGHT_COLUMN) | FLAG(BURN_IN) | FLAG(THIN) | FLAG(GRID))
#define SIDE_FLAGS                                                                                 \
    (FLAG(SOURCE_WEIGHTS) | FLAG(TARGET_WEIGHTS) | FLAG(SOURCE_COLUMNS) | FLAG(TARGET_COLUMNS) |   \
     FLAG(SOURCE_HEADER) | FLAG(TARGET_HEADER) | FLAG(MEMORY_LIMIT) | READING_FLAGS |              \
     SHAPING_FLAGS | SHAPING_FLAGS << 1 | SHAPING_FLAGS << 2)
#define ROLE(name) (1U << SOT_ROLE_##name)

typedef struct cli_flag_info {
    char letter;                        /* or 0 */
    const char *name, *argument, *help; /* as in sot_option_info */
} cli_flag_info;

extern const cli_flag_info cli_flags[FLAGS];

typedef struct cli_arguments {
    const char **operands; /* to be freed, also if parsing fails */
    size_t operands_count;
    const char *flags[FLAGS]; /* NULL if absent; "" for a switch that is present */
    sot_options options;
} cli_arguments;

typedef struct cli_command {
    const char *name, *usage, *summary, *details;
    const char *examples;         /* lines indented by four spaces; or NULL */
    const char *const *most_used; /* names of options that --help lists first, ended by NULL */
    size_t fewest_operands, most_operands;
    uint64_t flags, required_flags; /* beyond --quiet and --help */
    /* The library's options that --help lists. With any, the command takes them all. */
    unsigned roles;
    cli_exit (*run)(const cli_arguments *arguments);
} cli_command;

bool cli_takes(const cli_command *command, cli_flag flag);
cli_exit cli_parse(const cli_command *command, char *const *words, cli_arguments *arguments);

/* Each leaves *value as it is if the flag is absent. A choice is a place in the flag's "a|b". */
cli_exit cli_choice(const cli_arguments *arguments, cli_flag flag, int *value);
cli_exit cli_real(const cli_arguments *arguments, cli_flag flag, double *value);
/* Takes 4e6, and for BYTES also 512M. */
cli_exit cli_whole(const cli_arguments *arguments, cli_flag flag, uint64_t least, uint64_t *value);

/* Finds the name that a mistyped word most likely meant. Starts zeroed but for `typed`. */
typedef struct cli_guess {
    const char *typed, *best;
    size_t distance;
} cli_guess;
void cli_consider(cli_guess *guess, const char *name);

void cli_print_help(const cli_command *command);

#endif
