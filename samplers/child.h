/* A shell command whose output is read. It has a process group of its own, out of reach of the
 * terminal's Ctrl-C, and the whole group ends with this process, even after kill -9. */
#ifndef SOT_SAMPLERS_CHILD_H
#define SOT_SAMPLERS_CHILD_H

#include "lib/core/error.h"

#include <sys/types.h>

typedef struct sot_child {
    pid_t guard;   /* leads the group, and ends it when `lifeline` closes; 0 if none started */
    pid_t command; /* 0 once it has been waited for */
    int lifeline, output;
} sot_child;

sot_status sot_child_start(sot_child *child, const char *command, int rank, int ranks);

/* Fails if the command did, or once `cancel_fd` is readable. */
sot_status sot_child_wait(sot_child *child, int cancel_fd);

/* Ends the group, gently at first. Safe on a zeroed struct, and after a failed start. */
void sot_child_stop(sot_child *child);

#endif
