#include "lib/solvers/continuous/features/fft.h"

#include <pthread.h>

/* FFTW's own lock also keeps out the host's threads, but does nothing in its build for OpenMP. */
static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;

/* As the library loads, since later a thread of the host may be in the midst of planning. */
__attribute__((constructor)) static void share_planner(void)
{
    fftwf_make_planner_thread_safe();
}

static sot_status planned(bool succeeded)
{
    return succeeded ? SOT_OK : SOT_FAIL(SOT_ERROR_NUMERIC, "FFTW could not plan a transform");
}

sot_status sot_fft_plan_complex(int count, float *from, float *to, fftwf_plan *plan)
{
    pthread_mutex_lock(&planner);
    *plan = fftwf_plan_dft_1d(count, (fftwf_complex *)from, (fftwf_complex *)to, FFTW_FORWARD,
                              FFTW_ESTIMATE | FFTW_DESTROY_INPUT);
    pthread_mutex_unlock(&planner);
    return planned(*plan != NULL);
}

sot_status sot_fft_plan_real(int dim, const int *shape, float *values, float *spectrum,
                             fftwf_plan plans[2])
{
    pthread_mutex_lock(&planner);
    plans[0] = fftwf_plan_dft_r2c(dim, shape, values, (fftwf_complex *)spectrum, FFTW_ESTIMATE);
    plans[1] = fftwf_plan_dft_c2r(dim, shape, (fftwf_complex *)spectrum, values, FFTW_ESTIMATE);
    pthread_mutex_unlock(&planner);
    return planned(plans[0] && plans[1]);
}

void sot_fft_free(fftwf_plan plan)
{
    if (!plan)
        return;
    pthread_mutex_lock(&planner);
    fftwf_destroy_plan(plan);
    pthread_mutex_unlock(&planner);
}
