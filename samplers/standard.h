/* The standard normal distribution, and the uniform one on the unit cube. */
#ifndef SOT_SAMPLERS_STANDARD_H
#define SOT_SAMPLERS_STANDARD_H

#include "streamot.h"

sot_status sot_measure_normal(size_t dim, sot_measure **measure);
sot_status sot_measure_uniform(size_t dim, sot_measure **measure);

#endif
