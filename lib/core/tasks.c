#include "lib/core/tasks.h"

#include "lib/core/halt.h"
#include "lib/core/memory.h"
#include "lib/core/openmp.h"

#include <fenv.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    MOST_THREADS = 1024,
    /* An idle helper offers its processor to others so many times, for a few milliseconds in all,
     * before it sleeps. Fewer would have it woken for every step, which costs a short one dearly.
     */
    IDLE_YIELDS = 5000,
    /* The caller looks so many times at a busy helper, for about half a millisecond, before it
     * sleeps and so frees a processor for one that has lost its own. A virtual machine is slow to
     * wake it, and a yield would lose it a time slice. */
    WAITING_LOOKS = 10000
};

/* The caller moves a helper to OFFERED and back, to AWAITED and to DISMISSED; it does the rest. */
enum { IDLE, ASLEEP, OFFERED, WORKING, AWAITED, DISMISSED };

typedef struct workforce workforce;

/* Each thread begins on its own run of tasks, so that it meets the same data in every call. */
typedef struct member {
    _Alignas(64) atomic_int state;
    int number;
    workforce *force;
    pthread_t thread;
    _Alignas(64) atomic_size_t next;
    size_t end;
} member;

struct workforce {
    sot_pool pool;
    int started; /* members, of which the first is the caller */
    int threads; /* that take part in the present call */
    sot_task_fn *work;
    void *data;
    femode_t mode;
    sot_halt *halt;
    member members[MOST_THREADS];
};

static pthread_once_t key_once = PTHREAD_ONCE_INIT;
static pthread_key_t own_workforce;
static bool has_key;
static _Thread_local bool is_in_task;

static void sleep_while(atomic_int *state, int value)
{
    while (*state == value)
        syscall(SYS_futex, state, FUTEX_WAIT_PRIVATE, value, NULL, NULL, 0);
}

static void set_state(atomic_int *state, int value)
{
    const int before = atomic_exchange(state, value);
    if (before == ASLEEP || before == AWAITED)
        syscall(SYS_futex, state, FUTEX_WAKE_PRIVATE, 2, NULL, NULL, 0);
}

static bool change_state(atomic_int *state, int from, int to)
{
    return *state == from && atomic_compare_exchange_strong(state, &from, to);
}

static void take_tasks(workforce *force, int worker)
{
    for (int turn = 0; turn < force->threads; turn++) {
        member *owner = &force->members[(worker + turn) % force->threads];
        for (size_t task = 0; owner->next < owner->end && (task = owner->next++) < owner->end;)
            force->work(force->data, task, worker);
    }
}

static void *help(void *data)
{
    member *self = data;
    pthread_setname_np(pthread_self(), "streamot-helper");
    is_in_task = true;
    for (int yields = 0; self->state != DISMISSED; yields++) {
        if (change_state(&self->state, OFFERED, WORKING)) {
            fesetmode(&self->force->mode);
            sot_heed_halt(self->force->halt);
            take_tasks(self->force, self->number);
            set_state(&self->state, IDLE);
            yields = 0;
        } else if (yields >= IDLE_YIELDS && change_state(&self->state, IDLE, ASLEEP)) {
            sleep_while(&self->state, ASLEEP);
            yields = 0;
        } else {
            sched_yield();
        }
    }
    return NULL;
}

static void relax(void)
{
#ifdef __x86_64__
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb");
#endif
}

static void recall(member *helper)
{
    if (change_state(&helper->state, OFFERED, IDLE))
        return;
    for (int look = 0; look < WAITING_LOOKS && helper->state == WORKING; look++)
        relax();
    if (change_state(&helper->state, WORKING, AWAITED))
        sleep_while(&helper->state, AWAITED);
}

static void dismiss(void *data)
{
    workforce *force = data;
    for (member *helper = force->members + 1; helper < force->members + force->started; helper++) {
        set_state(&helper->state, DISMISSED);
        pthread_join(helper->thread, NULL);
    }
    sot_pool_free(&force->pool);
}

/* A child of fork has none of its parent's helpers. */
static void forget_helpers(void)
{
    workforce *force = pthread_getspecific(own_workforce);
    if (force)
        force->started = 1;
}

static void create_key(void)
{
    has_key = pthread_key_create(&own_workforce, dismiss) == 0 &&
              pthread_atfork(NULL, NULL, forget_helpers) == 0;
}

/* Helpers leave the host's signals to its own threads, but for those that report their faults. */
static void start_helpers(workforce *force, int threads)
{
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS};
    sigset_t blocked;
    sigset_t before;
    sigfillset(&blocked);
    for (size_t i = 0; i < SOT_COUNT_OF(faults); i++)
        sigdelset(&blocked, faults[i]);
    pthread_sigmask(SIG_SETMASK, &blocked, &before);
    cpu_set_t own;
    const bool was_pinned = sot_unpin(&own);
    for (; force->started < threads; force->started++) {
        member *helper = &force->members[force->started];
        *helper = (member){.number = force->started, .force = force};
        if (pthread_create(&helper->thread, NULL, help, helper) != 0)
            break;
    }
    sot_pin_again(was_pinned, &own);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

/* NULL if there is no room for one. */
static workforce *find_workforce(void)
{
    pthread_once(&key_once, create_key);
    workforce *force = has_key ? pthread_getspecific(own_workforce) : NULL;
    if (force || !has_key)
        return force;
    sot_pool pool = {0};
    force = SOT_NEW(&pool, workforce, 1);
    if (!force || pthread_setspecific(own_workforce, force) != 0) {
        sot_pool_free(&pool);
        return NULL;
    }
    force->pool = pool;
    force->started = 1;
    return force;
}

void sot_run_tasks(int threads, size_t tasks, sot_task_fn *work, void *data)
{
    threads = (int)sot_min_size(sot_min_size((size_t)threads, tasks), MOST_THREADS);
    workforce *force = threads > 1 && !is_in_task ? find_workforce() : NULL;
    if (!force) {
        for (size_t task = 0; task < tasks; task++)
            work(data, task, 0);
        return;
    }
    if (force->started < threads)
        start_helpers(force, threads);
    force->threads = threads = force->started < threads ? force->started : threads;
    force->work = work;
    force->data = data;
    fegetmode(&force->mode);
    force->halt = sot_heeded_halt();
    for (size_t number = 0; number < (size_t)threads; number++) {
        member *each = &force->members[number];
        atomic_store_explicit(&each->next, tasks * number / (size_t)threads, memory_order_relaxed);
        each->end = tasks * (number + 1) / (size_t)threads;
    }
    for (int number = 1; number < threads; number++)
        set_state(&force->members[number].state, OFFERED);
    is_in_task = true;
    take_tasks(force, 0);
    is_in_task = false;
    for (int number = 1; number < threads; number++)
        recall(&force->members[number]);
}
