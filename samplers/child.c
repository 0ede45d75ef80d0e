#include "samplers/child.h"

#include "lib/core/openmp.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    GLANCE_MS = 5, /* longer wakes less often, and notices an exit later */
    GRACE_MS = 300 /* from SIGTERM to SIGKILL: longer lets a program tidy up, and delays closing */
};
enum { NOTHING = -1, INHERITED = -2 };

static int redirect(posix_spawn_file_actions_t *actions, int from, int to)
{
    if (from == NOTHING)
        return posix_spawn_file_actions_addopen(actions, to, "/dev/null", O_RDWR, 0);
    return from == INHERITED ? 0 : posix_spawn_file_actions_adddup2(actions, from, to);
}

/* Returns 0 or an error number. A `group` of 0 starts a new one. */
static int spawn(char *const *arguments, const int standard[3], pid_t group, pid_t *pid)
{
    sigset_t none, all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setpgroup(&attributes, group);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK |
                                              POSIX_SPAWN_SETSIGDEF);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    int code = 0;
    for (int fd = 0; fd < 3 && code == 0; fd++)
        code = redirect(&actions, standard[fd], fd);
    if (code == 0)
        code = posix_spawn(pid, arguments[0], &actions, &attributes, arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    return code;
}

static int start_guard(sot_child *child)
{
    static char script[] = "trap '' HUP TERM; read -r _; kill -TERM 0; sleep 1; kill -KILL 0";
    char *const arguments[] = {"/bin/sh", "-c", script, NULL};
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return errno;
    const int code = spawn(arguments, (int[]){ends[0], NOTHING, NOTHING}, 0, &child->guard);
    close(ends[0]);
    child->lifeline = ends[1];
    if (code != 0)
        close(ends[1]);
    return code;
}

static int start_command(sot_child *child, const char *command, int rank, int ranks)
{
    char rank_setting[32], ranks_setting[32];
    snprintf(rank_setting, sizeof rank_setting, "STREAMOT_RANK=%d", rank);
    snprintf(ranks_setting, sizeof ranks_setting, "STREAMOT_RANKS=%d", ranks);
    char *const arguments[] = {"/usr/bin/env", rank_setting, ranks_setting,   "/bin/sh",
                               "-c",           "--",         (char *)command, NULL};
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return errno;
    const int code =
        spawn(arguments, (int[]){NOTHING, ends[1], INHERITED}, child->guard, &child->command);
    close(ends[1]);
    child->output = ends[0];
    return code;
}

sot_status sot_child_start(sot_child *child, const char *command, int rank, int ranks)
{
    *child = (sot_child){.output = -1};
    cpu_set_t own;
    const bool was_pinned = sot_unpin(&own);
    int code = start_guard(child);
    if (code == 0)
        code = start_command(child, command, rank, ranks);
    sot_pin_again(was_pinned, &own);
    errno = code;
    return code ? SOT_FAIL(SOT_ERROR_SAMPLER, "cannot start the command: %m") : SOT_OK;
}

/* If the host has reaped the command, or ignores SIGCHLD, `how` stays as it is. */
static bool has_ended(sot_child *child, int *how)
{
    if (child->command && waitpid(child->command, how, WNOHANG) != 0)
        child->command = 0;
    return child->command == 0;
}

sot_status sot_child_wait(sot_child *child, int cancel_fd)
{
    int how = 0;
    while (!has_ended(child, &how))
        if (poll(&(struct pollfd){.fd = cancel_fd, .events = POLLIN}, 1, GLANCE_MS) > 0)
            return SOT_FAIL(SOT_ERROR_IO, "reading was cancelled");
    if (WIFSIGNALED(how))
        return SOT_FAIL(SOT_ERROR_SAMPLER, "the command was killed by signal %d", WTERMSIG(how));
    if (WEXITSTATUS(how) != 0)
        return SOT_FAIL(SOT_ERROR_SAMPLER, "the command failed with exit status %d",
                        WEXITSTATUS(how));
    return SOT_OK;
}

static void reap(pid_t pid)
{
    while (pid && waitpid(pid, NULL, 0) < 0 && errno == EINTR)
        continue;
}

/* True while any process of a pipeline holds the output open. */
static bool has_writers(const sot_child *child)
{
    return child->output >= 0 && poll(&(struct pollfd){.fd = child->output}, 1, 0) == 0;
}

void sot_child_stop(sot_child *child)
{
    if (!child->guard)
        return;
    /* The output stays open meanwhile, so that no program complains of a broken pipe. */
    kill(-child->guard, SIGTERM);
    for (int waited = 0; waited < GRACE_MS && (!has_ended(child, NULL) || has_writers(child));
         waited += GLANCE_MS)
        poll(NULL, 0, GLANCE_MS);
    kill(-child->guard, SIGKILL);
    if (child->command)
        kill(child->command, SIGKILL); /* in case it has left the group */
    reap(child->command);
    reap(child->guard);
    close(child->lifeline);
    if (child->output >= 0)
        close(child->output);
    *child = (sot_child){0};
}
