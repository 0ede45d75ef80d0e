#include "lib/core/forks.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

typedef struct postponed {
    struct postponed *next;
    sot_notice_fn notice;
    void *data;
    char text[];
} postponed;

/* Forks write, and go first, so that busy threads cannot keep one waiting for ever. */
#define UNLOCKED PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP
static pthread_rwlock_t lock = UNLOCKED;
static _Thread_local int depth;
static _Thread_local postponed *notices;

void sot_block_forks(void)
{
    if (depth++ == 0)
        pthread_rwlock_rdlock(&lock);
}

void sot_unblock_forks(void)
{
    if (--depth > 0)
        return;
    pthread_rwlock_unlock(&lock);
    while (notices) {
        postponed *first = notices;
        notices = first->next;
        first->notice(first->data, first->text);
        free(first);
    }
}

void sot_deliver_notice(sot_notice_fn notice, void *data, const char *text)
{
    if (depth == 0) {
        notice(data, text);
        return;
    }
    postponed **end = &notices;
    while (*end)
        end = &(*end)->next;
    const size_t size = strlen(text) + 1;
    *end = malloc(sizeof **end + size);
    if (!*end)
        return;
    **end = (postponed){.notice = notice, .data = data};
    memcpy((*end)->text, text, size);
}

/* A handler of a crash may fork from within a block, and must not wait for itself. */
static void before_fork(void)
{
    if (depth == 0)
        pthread_rwlock_wrlock(&lock);
}

static void in_parent(void)
{
    if (depth == 0)
        pthread_rwlock_unlock(&lock);
}

/* Unlocking would hand it to waiting threads that the child does not have. */
static void in_child(void)
{
    if (depth == 0)
        lock = (pthread_rwlock_t)UNLOCKED;
}

/* After OpenBLAS has registered its own, which then stops its threads only once we have left it. */
__attribute__((constructor)) static void watch_forks(void)
{
    pthread_atfork(before_fork, in_parent, in_child);
}
