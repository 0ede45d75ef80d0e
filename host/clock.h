#ifndef SOT_HOST_CLOCK_H
#define SOT_HOST_CLOCK_H

#include <time.h>

/* Seconds from some fixed moment. It never goes back. */
static inline double sot_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

#endif
