/* Mixtures of Gaussians. */
#ifndef SOT_SAMPLERS_MIXTURE_H
#define SOT_SAMPLERS_MIXTURE_H

#include "streamot.h"

sot_status sot_measure_mixture_file(const char *path, sot_measure **measure);

#endif
