#include "lib/core/blas.h"

#include "lib/core/forks.h"
#include "lib/core/openmp.h"

#include <lapacke.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/mman.h>

/* Absent from another BLAS. */
#define OPTIONAL __attribute__((weak, visibility("default")))
OPTIONAL int openblas_get_num_threads(void);
OPTIONAL void openblas_set_num_threads(int threads);
OPTIONAL int openblas_get_parallel(void);
OPTIONAL char *openblas_get_corename(void);

enum { SEQUENTIAL, OWN_THREADS, OPENMP };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int users, host_threads;
static _Thread_local int host_openmp_threads;

static int threading(void)
{
    return openblas_get_parallel ? openblas_get_parallel() : SEQUENTIAL;
}

void sot_blas_enter(void)
{
    sot_block_forks();
    /* That build follows OpenMP's setting, which each thread has for itself. */
    if (threading() == OPENMP && omp_get_max_threads) {
        host_openmp_threads = omp_get_max_threads();
        omp_set_num_threads(1);
    }
    pthread_mutex_lock(&lock);
    if (users++ == 0) {
        host_threads = threading() == OWN_THREADS ? openblas_get_num_threads() : 1;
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
    if (threading() == OPENMP && omp_get_max_threads)
        omp_set_num_threads(host_openmp_threads);
    sot_unblock_forks();
}

sot_status sot_blas_check_room(int threads)
{
    enum { BUFFER_MEGABYTES = 129 }; /* on x86-64, the largest of its common builds */
    static atomic_int mapped;
    const int wanted = openblas_get_parallel ? (threads - mapped) * BUFFER_MEGABYTES : 0;
    if (wanted <= 0)
        return SOT_OK;
    const size_t bytes = (size_t)wanted << 20;
    void *trial = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (trial == MAP_FAILED)
        return SOT_FAIL(SOT_ERROR_MEMORY,
                        "out of memory: OpenBLAS needs %d MB more of address space, %d for each "
                        "thread; raise ulimit -v",
                        wanted, BUFFER_MEGABYTES);
    munmap(trial, bytes);
    /* It keeps the buffer of this call, so that the job's own memory cannot take its place. */
    sot_blas_enter();
    LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', 1, &(double){1}, 1);
    sot_blas_leave();
    mapped = 1;
    return SOT_OK;
}

const char *sot_blas_kernels(void)
{
    return openblas_get_corename ? openblas_get_corename() : "unknown";
}
