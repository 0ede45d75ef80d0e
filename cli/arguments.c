#include "cli/arguments.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Above any option's name; longer words are cut before they are looked up. */
enum { LONGEST_NAME = 64 };

const cli_flag_info cli_flags[FLAGS] = {
    [FLAG_CHECKPOINT] = {'o', "checkpoint", "JOB.h5",
                         "save the job here, as it runs and at its end"},
    [FLAG_OUT] = {'o', "out", "FILE", "the file to write"},
    [FLAG_SAVE] = {0, "checkpoint", "JOB.h5", "save the job here, as it runs and at its end"},
    [FLAG_RESUME] = {0, "resume", NULL, "continue JOB.h5 if it exists"},
    [FLAG_FORCE] = {0, "force", NULL, "replace JOB.h5 if it exists"},
    [FLAG_REPLACE] = {0, "force", NULL,
                      "replace OUT even if it is a checkpoint, or HDF5 of another program"},
    [FLAG_COUNT] = {'n', "count", "COUNT", "how many points to draw"},
    [FLAG_POINTS] = {'n', "count", "J", "how many points the barycentre has"},
    [FLAG_SHARES] = {0, "shares", "W1,W2,...", "a weight for each measure (default: equal)"},
    [FLAG_CELL_OUTPUT] = {0, "output", "mean|mass|gradient|draw",
                          "what to write for each atom (default mean)"},
    [FLAG_OTHER_SIDE] = {0, "reverse", NULL, "of a discrete job: a row for each source point"},
    [FLAG_MAX_SAMPLES] = {0, "max-samples", "N",
                          "samples to draw (default: 1000 an atom, or a million)"},
    [FLAG_OUTPUT] = {0, "output", "mean|index|draw|potential",
                     "what to write for each point (default mean)"},
    [FLAG_REVERSE] = {0, "reverse", NULL, "map target points to the source"},
    [FLAG_ROUND] = {0, "round", NULL, "move the plan onto the exact marginals"},
    [FLAG_THRESHOLD] = {0, "threshold", "T", "in a .mtx file, keep only the entries above T"},
    [FLAG_WHAT] = {0, "what", "convergence|map|plan", "what to draw (default convergence)"},
    [FLAG_TITLE] = {0, "title", "TEXT", "the title (default: the name of the job)"},
    [FLAG_SOURCE] = {0, "source", "MEASURE",
                     "the source, if it has moved or is a stream or plug-in"},
    [FLAG_TARGET] = {0, "target", "MEASURE", "the same for the target"},
    [FLAG_SOURCE_WEIGHTS] = {0, "source-weights", "FILE",
                             "one weight or count for each source point"},
    [FLAG_TARGET_WEIGHTS] = {0, "target-weights", "FILE", "the same for the target"},
    [FLAG_WEIGHTS] = {0, "weights", "FILE", "one weight or count for each point"},
    [FLAG_COST_MATRIX] = {0, "cost-matrix", "FILE",
                          "costs in place of SOURCE and TARGET; inf forbids a pair"},
    [FLAG_GROUPS] = {0, "groups", "FILE", "group-lasso: a whole number for each source point"},
    [FLAG_WARM_START] = {0, "warm-start", "FILE",
                         "start from this potential, or from this checkpoint's"},
    [FLAG_SOURCE_COLUMNS] = {0, "source-columns", "LIST",
                             "source columns by name or number, as in x,y or 2-4"},
    [FLAG_TARGET_COLUMNS] = {0, "target-columns", "LIST", "the same for the target"},
    [FLAG_COLUMNS] = {0, "columns", "LIST", "columns by name or number, as in x,y or 2-4"},
    [FLAG_SOURCE_HEADER] = {0, "source-header", "auto|yes|no",
                            "whether the source's first row of numbers names its columns"},
    [FLAG_TARGET_HEADER] = {0, "target-header", "auto|yes|no", "the same for the target"},
    [FLAG_HEADER] = {0, "header", "auto|yes|no",
                     "whether the first row of numbers names the columns"},
    [FLAG_POINT_AXES] = {0, "point-axes", "LIST",
                         "the axes of an array that form a point, from 1, or none"},
    [FLAG_SOURCE_POINT_AXES] = {0, "source-point-axes", "LIST", "the same for the source alone"},
    [FLAG_TARGET_POINT_AXES] = {0, "target-point-axes", "LIST", "the same for the target alone"},
    [FLAG_WEIGHT_COLUMN] = {0, "weight-column", "COLUMN",
                            "the column that weighs the rows, or none"},
    [FLAG_SOURCE_WEIGHT_COLUMN] = {0, "source-weight-column", "COLUMN",
                                   "the same for the source alone"},
    [FLAG_TARGET_WEIGHT_COLUMN] = {0, "target-weight-column", "COLUMN",
                                   "the same for the target alone"},
    [FLAG_BURN_IN] = {0, "burn-in", "N", "drop the first N steps of each chain"},
    [FLAG_SOURCE_BURN_IN] = {0, "source-burn-in", "N", "the same for the source alone"},
    [FLAG_TARGET_BURN_IN] = {0, "target-burn-in", "N", "the same for the target alone"},
    [FLAG_THIN] = {0, "thin", "N", "keep one step in N of each chain"},
    [FLAG_SOURCE_THIN] = {0, "source-thin", "N", "the same for the source alone"},
    [FLAG_TARGET_THIN] = {0, "target-thin", "N", "the same for the target alone"},
    [FLAG_GRID] = {0, "grid", NULL, "read a picture or table as a histogram on its grid"},
    [FLAG_SOURCE_GRID] = {0, "source-grid", NULL, "the same for the source alone"},
    [FLAG_TARGET_GRID] = {0, "target-grid", NULL, "the same for the target alone"},
    [FLAG_AS_STORED] = {0, "as-stored", NULL,
                        "disregard what a file says of its axes, packing and columns"},
    [FLAG_DECIMAL] = {0, "decimal", ".|,", "the decimal mark of text (default: detected)"},
    [FLAG_ENCODING] = {0, "encoding", "auto|text|float32|float64",
                       "how a stream or raw file holds its numbers"},
    [FLAG_DIM] = {0, "dim", "D", "numbers a point in a stream or raw file"},
    [FLAG_MEMORY_LIMIT] = {0, "memory-limit", "BYTES", "sample larger files from disk, as in 512M"},
    [FLAG_JITTER] = {0, "jitter", "W", "add uniform noise of width W to the draws"},
    [FLAG_SEED] = {0, "seed", "N", "seed of the random draws (default 0)"},
    [FLAG_THREADS] = {0, "threads", "N", "threads to use (default: all)"},
    [FLAG_JSON] = {0, "json", NULL, "print one JSON object on standard output"},
    [FLAG_QUIET] = {'q', "quiet", NULL, "print no progress and no summary"},
    [FLAG_HELP] = {'h', "help", NULL, "print this help"},
};

bool cli_takes(const cli_command *command, cli_flag flag)
{
    return (command->flags | FLAG(QUIET) | FLAG(HELP)) >> flag & 1U;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static size_t edit_distance(const char *typed, const char *name)
{
    const size_t length = smaller(strlen(name), LONGEST_NAME);
    size_t row[LONGEST_NAME + 1];
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (; *typed; typed++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            const size_t replaced = diagonal + (tolower((unsigned char)*typed) != name[j - 1]);
            diagonal = row[j];
            row[j] = smaller(replaced, smaller(row[j], row[j - 1]) + 1);
        }
    }
    return row[length];
}

void cli_consider(cli_guess *guess, const char *name)
{
    const size_t length = strlen(guess->typed);
    size_t distance = edit_distance(guess->typed, name);
    /* An abbreviation, or a longer form of the same word, is a near miss. */
    if (length >= 3 && strncmp(guess->typed, name, smaller(length, strlen(name))) == 0)
        distance = smaller(distance, 1);
    else if (length >= 3 && strstr(name, guess->typed))
        distance = smaller(distance, 2);
    if (distance <= 1 + length / 3 && (!guess->best || distance < guess->distance))
        *guess = (cli_guess){guess->typed, name, distance};
}

/* A flag of the command, or else an option of the library. */
typedef struct known {
    cli_flag flag;
    const char *name;
    bool has_argument;
} known;

static cli_exit look_up(const cli_command *command, const char *name, bool is_letter, known *found)
{
    cli_guess guess = {.typed = name};
    for (cli_flag flag = 0; flag < FLAGS; flag++) {
        const cli_flag_info *info = &cli_flags[flag];
        if (!cli_takes(command, flag))
            continue;
        *found = (known){flag, info->name, info->argument != NULL};
        if (is_letter ? name[0] == info->letter && !name[1] : strcmp(name, info->name) == 0)
            return CLI_DONE;
        cli_consider(&guess, info->name);
    }
    const sot_option_info *option = NULL;
    for (size_t i = 0; command->roles && (option = sot_option_at(i)); i++) {
        *found = (known){FLAGS, option->name, option->argument != NULL};
        if (!is_letter && strcmp(name, option->name) == 0)
            return CLI_DONE;
        cli_consider(&guess, option->name);
    }
    const char *dashes = is_letter ? "-" : "--";
    if (guess.best)
        return CLI_FAIL(CLI_REFUSED, "%s has no option %s%s; did you mean --%s?", command->name,
                        dashes, name, guess.best);
    return CLI_FAIL(CLI_REFUSED, "%s has no option %s%s; see 'streamot %s --help'", command->name,
                    dashes, name, command->name);
}

/* Moves *words on to the last word that it used. */
static cli_exit parse_option(const cli_command *command, char *const **words,
                             cli_arguments *arguments)
{
    const bool is_letter = (**words)[1] != '-';
    const char *spelling = **words + (is_letter ? 1 : 2);
    const char *equals = strchr(spelling, '=');
    char name[LONGEST_NAME];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(spelling, "="), spelling);
    known option = {0};
    CLI_TRY(look_up(command, name, is_letter, &option));

    const char *value = equals ? equals + 1 : NULL;
    if (option.has_argument && !value)
        value = *++*words;
    if (option.has_argument != (value != NULL))
        return CLI_FAIL(CLI_REFUSED, "--%s %s", option.name,
                        value ? "takes no value" : "needs a value");
    if (option.flag < FLAGS)
        arguments->flags[option.flag] = value ? value : "";
    if (option.flag == FLAGS || option.flag == FLAG_SEED || option.flag == FLAG_THREADS ||
        option.flag == FLAG_JITTER)
        return cli_check(sot_options_set(&arguments->options, option.name, value ? value : "true"));
    return CLI_DONE;
}

static cli_exit check_complete(const cli_command *command, const cli_arguments *arguments)
{
    if (arguments->operands_count < command->fewest_operands)
        return CLI_FAIL(CLI_REFUSED, "too few arguments; usage: streamot %s %s", command->name,
                        command->usage);
    for (cli_flag flag = 0; flag < FLAGS; flag++)
        if ((command->required_flags >> flag & 1U) && !arguments->flags[flag])
            return CLI_FAIL(CLI_REFUSED, "-%c is missing; usage: streamot %s %s",
                            cli_flags[flag].letter, command->name, command->usage);
    return CLI_DONE;
}

cli_exit cli_parse(const cli_command *command, char *const *words, cli_arguments *arguments)
{
    *arguments = (cli_arguments){0};
    sot_options_init(&arguments->options);
    arguments->options.notice = cli_warn;
    size_t count = 0;
    while (words[count])
        count++;
    /* Commands may look at two operands that were not given. */
    arguments->operands = (const char **)calloc(count + 2, sizeof(const char *));
    if (!arguments->operands)
        return CLI_FAIL(CLI_FAILED, "out of memory");
    for (bool options_ended = false; *words; words++) {
        const char *word = *words;
        if (!options_ended && strcmp(word, "--") == 0)
            options_ended = true;
        else if (!options_ended && word[0] == '-' && word[1])
            CLI_TRY(parse_option(command, &words, arguments));
        else if (arguments->operands_count < command->most_operands)
            arguments->operands[arguments->operands_count++] = word;
        else
            return CLI_FAIL(CLI_REFUSED, "'%s' is one argument too many; usage: streamot %s %s",
                            word, command->name, command->usage);
    }
    return arguments->flags[FLAG_HELP] ? CLI_DONE : check_complete(command, arguments);
}

cli_exit cli_choice(const cli_arguments *arguments, cli_flag flag, int *value)
{
    const char *text = arguments->flags[flag];
    if (!text)
        return CLI_DONE;
    const char *choice = cli_flags[flag].argument;
    for (*value = 0; *choice; ++*value) {
        const size_t length = strcspn(choice, "|");
        if (strlen(text) == length && strncmp(text, choice, length) == 0)
            return CLI_DONE;
        choice += length + (choice[length] == '|');
    }
    return CLI_FAIL(CLI_REFUSED, "--%s must be one of %s, not '%s'", cli_flags[flag].name,
                    cli_flags[flag].argument, text);
}

cli_exit cli_real(const cli_arguments *arguments, cli_flag flag, double *value)
{
    const char *text = arguments->flags[flag];
    if (!text)
        return CLI_DONE;
    char *end = NULL;
    *value = strtod(text, &end);
    if (end == text || *end || !isfinite(*value) || *value < 0)
        return CLI_FAIL(CLI_REFUSED, "--%s must be a finite number, not negative, not '%s'",
                        cli_flags[flag].name, text);
    return CLI_DONE;
}

/* Moves *suffix past a unit such as M, MB or MiB. */
static double size_of_unit(char **suffix)
{
    static const char units[] = "KMGT";
    const char *unit = **suffix ? strchr(units, toupper((unsigned char)**suffix)) : NULL;
    if (!unit)
        return 1;
    ++*suffix;
    if (strcmp(*suffix, "B") == 0 || strcmp(*suffix, "iB") == 0)
        *suffix += strlen(*suffix);
    return ldexp(1, 10 * (int)(unit - units + 1));
}

cli_exit cli_whole(const cli_arguments *arguments, cli_flag flag, uint64_t least, uint64_t *value)
{
    const char *text = arguments->flags[flag];
    if (!text)
        return CLI_DONE;
    char *end = NULL;
    double number = strtod(text, &end);
    if (strcmp(cli_flags[flag].argument, "BYTES") == 0)
        number = floor(number * size_of_unit(&end));
    if (end == text || *end || !(number >= (double)least && number < 0x1p64) ||
        number != floor(number))
        return CLI_FAIL(CLI_REFUSED, "--%s must be a whole number from %" PRIu64 ", not '%s'",
                        cli_flags[flag].name, least, text);
    *value = (uint64_t)number;
    return CLI_DONE;
}
