/* Splits the rows of a measure into those to learn from and those to measure on. */
#ifndef SOT_SAMPLERS_HOLD_BACK_H
#define SOT_SAMPLERS_HOLD_BACK_H

#include "lib/core/problem.h"

/* Makes the two measures, and finds how many independent rows the second is worth. It makes none of
 * rows that are too few to stand for anything but themselves, or too many to be learnt by heart. */
sot_status sot_hold_rows_back(const sot_cloud *rows, size_t dim, uint64_t seed,
                              sot_measure *parts[2], double *worth);

#endif
