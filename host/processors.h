/* How many threads the machine, the container and the host program leave room for. */
#ifndef SOT_HOST_PROCESSORS_H
#define SOT_HOST_PROCESSORS_H

int sot_default_threads(void);

/* The processors' worth of time that this process's control groups allow, or INFINITY. `root` goes
 * before /proc and /sys. */
double sot_processor_quota(const char *root);

#endif
