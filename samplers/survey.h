/* Finds the far rows of a file, alike in memory and on disk. */
#ifndef SOT_SAMPLERS_SURVEY_H
#define SOT_SAMPLERS_SURVEY_H

#include "samplers/measure.h"

/* A measure without rows has none. `jitter` is the width of the noise that its draws will get. */
sot_status sot_measure_far_rows(const sot_measure *measure, double jitter, sot_pool *pool,
                                sot_far_rows *far);

#endif
