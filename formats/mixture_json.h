/* Gaussian mixtures as JSON. Only keys and shapes are checked here. */
#ifndef SOT_FORMATS_MIXTURE_JSON_H
#define SOT_FORMATS_MIXTURE_JSON_H

#include "lib/core/memory.h"

typedef struct sot_mixture_parameters {
    size_t dim, components;
    const double *weights; /* or NULL for equal ones */
    const double *means;
    const double *covariances;        /* one after another */
    const size_t *covariance_entries; /* of each: 1, dim or dim * dim; NULL if all are matrices */
} sot_mixture_parameters;

sot_status sot_read_mixture(const char *path, sot_pool *pool, sot_mixture_parameters *mixture);

#endif
