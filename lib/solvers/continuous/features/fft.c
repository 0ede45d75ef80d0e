#include "lib/solvers/continuous/features/fft.h"

#include "lib/core/forks.h"

#include <pthread.h>

/* FFTW's own lock also keeps out the host's threads, but does nothing in its build for OpenMP. */
static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;

/* As the library loads, since later a thread of the host may be in the midst of planning. */
__attribute__((constructor)) static void share_planner(void)
{
    fftwf_make_planner_thread_safe();
}

static void lock_planner(void)
{
    sot_block_forks();
    pthread_mutex_lock(&planner);
}

static void unlock_planner(void)
{
    pthread_mutex_unlock(&planner);
    sot_unblock_forks();
}

static void release(void *plan)
{
    lock_planner();
    fftwf_destroy_plan(plan);
    unlock_planner();
}

static sot_status keep(sot_pool *pool, fftwf_plan plan)
{
    return plan ? sot_pool_adopt(pool, plan, release)
                : SOT_FAIL(SOT_ERROR_NUMERIC, "FFTW could not plan a transform");
}

sot_status sot_fft_plan_complex(sot_pool *pool, int count, float *from, float *to, fftwf_plan *plan)
{
    lock_planner();
    *plan = fftwf_plan_dft_1d(count, (fftwf_complex *)from, (fftwf_complex *)to, FFTW_FORWARD,
                              FFTW_ESTIMATE | FFTW_DESTROY_INPUT);
    unlock_planner();
    return keep(pool, *plan);
}

sot_status sot_fft_plan_real(sot_pool *pool, int dim, const int *shape, float *values,
                             float *spectrum, fftwf_plan plans[2])
{
    lock_planner();
    plans[0] = fftwf_plan_dft_r2c(dim, shape, values, (fftwf_complex *)spectrum, FFTW_ESTIMATE);
    plans[1] = fftwf_plan_dft_c2r(dim, shape, (fftwf_complex *)spectrum, values, FFTW_ESTIMATE);
    unlock_planner();
    const sot_status statuses[] = {keep(pool, plans[0]), keep(pool, plans[1])};
    return statuses[0] != SOT_OK ? statuses[0] : statuses[1];
}
