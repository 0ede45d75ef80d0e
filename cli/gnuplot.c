#include "cli/gnuplot.h"

#include <errno.h>
#include <jansson.h>
#include <spawn.h>
#include <string.h>
#include <strings.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *terminal_for(const char *path)
{
    const char *extension = strrchr(path, '.');
    if (extension && strcasecmp(extension, ".png") == 0)
        return "pngcairo";
    return extension && strcasecmp(extension, ".svg") == 0 ? "svg" : NULL;
}

static bool is_utf8(const char *text)
{
    json_t *string = json_string(text);
    json_decref(string);
    return string != NULL;
}

/* Every byte in octal, so that no quote, backquote or line break reaches gnuplot's parser. */
static void write_heading(FILE *script, const char *title)
{
    const unsigned highest = is_utf8(title) ? 0xff : 0x7e;
    fputs("heading = \"", script);
    for (const unsigned char *byte = (const unsigned char *)title; *byte; byte++)
        fprintf(script, "\\%03o", *byte >= ' ' && *byte <= highest ? *byte : (unsigned)'?');
    fputs("\"\n", script);
}

static cli_exit write_script(cli_painter paint, sot_job *job, const char *title,
                             const char *terminal, FILE *script)
{
    sot_result result;
    CLI_TRY(cli_check(sot_job_result(job, &result)));
    fprintf(script,
            "set encoding utf8\n"
            "set terminal %s size 900,720 noenhanced font 'sans,11' background '#ffffff'\n"
            "set format '%%g'\nset border linecolor rgb '#606060'\nset tics out nomirror\n",
            terminal);
    write_heading(script, title);
    CLI_TRY(paint(job, &result, script));
    if (fflush(script) != 0 || ferror(script) || fseek(script, 0, SEEK_SET) != 0)
        return CLI_FAIL(CLI_FAILED, "cannot write a temporary file: %m");
    return CLI_DONE;
}

static cli_exit run_gnuplot(FILE *script, FILE *picture)
{
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, fileno(script), STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&files, fileno(picture), STDOUT_FILENO);
    char *const words[] = {"gnuplot", "--default-settings", NULL};
    pid_t child = 0;
    errno = posix_spawnp(&child, words[0], &files, NULL, words, environ);
    const bool started = errno == 0;
    if (!started)
        cli_set_error("cannot run gnuplot (on Debian, install gnuplot-nox): %m");
    posix_spawn_file_actions_destroy(&files);
    int status = 0;
    if (started && (waitpid(child, &status, 0) != child || status != 0))
        return CLI_FAIL(CLI_FAILED, "gnuplot could not draw the picture");
    return started ? CLI_DONE : CLI_FAILED;
}

static cli_exit copy_out(FILE *picture, const char *path)
{
    FILE *file = fopen(path, "wb");
    if (!file)
        return CLI_FAIL(CLI_FAILED, "cannot write %s: %m", path);
    char piece[BUFSIZ];
    rewind(picture);
    for (size_t count = 0; (count = fread(piece, 1, sizeof piece, picture)) > 0;)
        fwrite(piece, 1, count, file);
    const bool copied = !ferror(picture) && !ferror(file);
    if (fclose(file) != 0 || !copied)
        return CLI_FAIL(CLI_FAILED, "cannot write %s: %m", path);
    return CLI_DONE;
}

cli_exit cli_draw(cli_painter paint, sot_job *job, const char *title, const char *path)
{
    const char *terminal = terminal_for(path);
    if (!terminal)
        return CLI_FAIL(CLI_REFUSED, "%s: the name must end in .png or .svg", path);
    FILE *script = tmpfile();
    FILE *picture = tmpfile();
    cli_exit status = script && picture ? write_script(paint, job, title, terminal, script)
                                        : CLI_FAIL(CLI_FAILED, "cannot make a temporary file: %m");
    if (status == CLI_DONE)
        status = run_gnuplot(script, picture);
    if (status == CLI_DONE)
        status = copy_out(picture, path);
    if (script)
        fclose(script);
    if (picture)
        fclose(picture);
    return status;
}
