/* Single-precision FFTW plans that are safe to make from any thread. They are estimated, not
 * measured, so that they round alike in every run. Each lasts as long as its pool. */
#ifndef SOT_CONTINUOUS_FEATURES_FFT_H
#define SOT_CONTINUOUS_FEATURES_FFT_H

#include "lib/core/memory.h"

#include <fftw3.h>

/* A complex transform of `count` pairs, out of place. */
sot_status sot_fft_plan_complex(sot_pool *pool, int count, float *from, float *to,
                                fftwf_plan *plan);

/* Between a real array and its half spectrum: plans[0] forwards, plans[1] backwards. */
sot_status sot_fft_plan_real(sot_pool *pool, int dim, const int *shape, float *values,
                             float *spectrum, fftwf_plan plans[2]);

#endif
