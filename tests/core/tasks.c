#include "lib/core/tasks.h"

#include "tests/support/tap.h"

#include <dirent.h>
#include <fenv.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <unistd.h>

enum { THREADS = 5, MOST_TASKS = 40 };

typedef struct tally {
    int threads;
    int runs[MOST_TASKS];
    atomic_int occupants[THREADS];
    atomic_bool clashed;
} tally;

static void count_run(void *data, size_t task, int worker)
{
    tally *seen = data;
    if (worker >= seen->threads || seen->occupants[worker]++ > 0) {
        seen->clashed = true;
        return;
    }
    if (task % 7 == 3)
        sched_yield();
    seen->runs[task]++;
    seen->occupants[worker]--;
}

static bool runs_each_once(int threads, size_t tasks)
{
    tally seen = {.threads = threads};
    sot_run_tasks(threads, tasks, count_run, &seen);
    bool once = !seen.clashed;
    for (size_t task = 0; task < MOST_TASKS; task++)
        once &= seen.runs[task] == (task < tasks);
    return once;
}

/* Each task waits for all the others, so every thread must take one. */
typedef struct meeting {
    atomic_int arrived;
    int roundings[THREADS];
    bool blocks_interrupts[THREADS], nests[THREADS];
} meeting;

static void meet(void *data, size_t task, int worker)
{
    (void)task;
    meeting *held = data;
    for (held->arrived++; held->arrived < THREADS;)
        sched_yield();
    sigset_t blocked;
    pthread_sigmask(SIG_BLOCK, NULL, &blocked);
    held->blocks_interrupts[worker] = sigismember(&blocked, SIGINT);
    held->roundings[worker] = fegetround();
    held->nests[worker] = runs_each_once(THREADS, MOST_TASKS);
}

static void *hold_meeting(void *held)
{
    sot_run_tasks(THREADS, THREADS, meet, held);
    return NULL;
}

static int count_threads(void)
{
    DIR *folder = opendir("/proc/self/task");
    int count = 0;
    for (const struct dirent *entry = NULL; folder && (entry = readdir(folder));)
        count += entry->d_name[0] != '.';
    if (folder)
        closedir(folder);
    return count;
}

static void check_meeting(void)
{
    meeting held = {0};
    fesetround(FE_UPWARD);
    hold_meeting(&held);
    fesetround(FE_TONEAREST);
    bool same_mode = true, deaf = true, nests = true;
    for (int worker = 0; worker < THREADS; worker++) {
        same_mode &= held.roundings[worker] == FE_UPWARD;
        deaf &= held.blocks_interrupts[worker] == (worker > 0);
        nests &= held.nests[worker];
    }
    tap_check(same_mode, "helpers round as the caller does");
    tap_check(deaf, "signals go to the caller alone");
    tap_check(nests, "a task may run tasks");
}

static void check_fork(void)
{
    const pid_t child = fork();
    if (child == 0) {
        alarm(60);
        hold_meeting(&(meeting){0});
        _exit(0);
    }
    int status = 1;
    waitpid(child, &status, 0);
    tap_check(status == 0, "a child of fork gets helpers of its own");
}

static void check_thread_exit(void)
{
    const int before = count_threads();
    meeting held = {0};
    pthread_t thread;
    if (pthread_create(&thread, NULL, hold_meeting, &held) == 0)
        pthread_join(thread, NULL);
    /* A thread is listed for a moment after it is joined. */
    for (int wait = 0; wait < 10000 && count_threads() > before; wait++)
        usleep(1000);
    tap_check(held.arrived == THREADS && count_threads() == before,
              "helpers end with the thread that started them");
}

int main(void)
{
    alarm(300);
    bool once = true;
    for (size_t round = 0; round < 3000; round++) {
        once &= runs_each_once(1 + (int)(round % THREADS), round / THREADS % MOST_TASKS);
        if (round % 500 == 0)
            usleep(20000);
    }
    tap_check(once, "each task runs once, on a worker of its own, whether helpers sleep or not");
    check_meeting();
    check_fork();
    check_thread_exit();
    return tap_finish();
}
