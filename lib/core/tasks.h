/* Tasks shared between the calling thread and helpers of its own.
 *
 * There is no barrier: the caller starts at once, takes whatever tasks are left, and waits only for
 * helpers that are in the middle of one. So a helper that gets no processor holds nothing up. */
#ifndef SOT_CORE_TASKS_H
#define SOT_CORE_TASKS_H

#include <stddef.h>

/* No two tasks run at once with the same `worker`, which is below the number of threads. */
typedef void sot_task_fn(void *data, size_t task, int worker);

/* Returns when every task has run, under the caller's floating-point mode and halt. A call from
 * within a task runs on that thread alone, as worker 0. If helpers cannot be started, fewer do the
 * work. */
void sot_run_tasks(int threads, size_t tasks, sot_task_fn *work, void *data);

#endif
