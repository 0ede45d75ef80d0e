/* Independent draws of several measures of one dimension, side by side in one point. */
#ifndef SOT_SAMPLERS_PRODUCT_H
#define SOT_SAMPLERS_PRODUCT_H

#include "streamot.h"

/* It keeps the parts alive, and ends when one of them does. */
sot_status sot_product_measure(sot_measure *const *parts, size_t count, sot_measure **measure);
const sot_measure *sot_product_part(const sot_measure *measure, size_t index);

#endif
