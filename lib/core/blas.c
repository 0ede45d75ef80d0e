#include "lib/core/blas.h"

#include <cblas.h>
#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int users, host_threads;

void sot_blas_enter(void)
{
    pthread_mutex_lock(&lock);
    if (users++ == 0) {
        host_threads = openblas_get_num_threads();
        /* Setting the number, even to 1, would restart threads that the host has shut down. */
        if (host_threads != 1)
            openblas_set_num_threads(1);
    }
    pthread_mutex_unlock(&lock);
}

void sot_blas_leave(void)
{
    pthread_mutex_lock(&lock);
    if (--users == 0 && host_threads != 1)
        openblas_set_num_threads(host_threads);
    pthread_mutex_unlock(&lock);
}
