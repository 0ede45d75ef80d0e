/* Weighted choice in constant time, by the alias method (Walker 1977; Vose 1991). */
#ifndef SOT_SAMPLERS_PICKER_H
#define SOT_SAMPLERS_PICKER_H

#include "lib/core/memory.h"

typedef struct sot_alias {
    double keep; /* the chance of staying with this item */
    size_t other;
} sot_alias;

typedef struct sot_picker {
    uint64_t items;
    sot_alias *aliases; /* NULL for equal weights */
} sot_picker;

/* The weights have passed sot_check_weights, which gave `mass`; or they are NULL. */
sot_status sot_picker_init(sot_picker *picker, sot_pool *pool, uint64_t items,
                           const double *weights, double mass);

/* Never picks an item of weight zero. */
void sot_pick(const sot_picker *picker, sot_rng *rng, size_t count, uint64_t *picks);

/* The chance of each item, or NULL if all are equal. */
sot_status sot_picker_weights(const sot_picker *picker, sot_pool *pool, double **weights);

#endif
