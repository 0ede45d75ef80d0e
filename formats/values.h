/* Arrays of numbers in memory, and the values that they may hold. */
#ifndef SOT_FORMATS_VALUES_H
#define SOT_FORMATS_VALUES_H

#include "lib/core/memory.h"

/* Like realloc; the array is unchanged on failure. */
sot_status sot_resize_values(double **values, size_t rows, size_t columns);

/* The place of the first NaN or infinity, or `count`. */
size_t sot_first_not_finite(const double *values, size_t count);
const char *sot_name_not_finite(double value);

static inline bool sot_content_is_vector(sot_content content)
{
    return content != SOT_CONTENT_POINTS && content != SOT_CONTENT_COSTS;
}

static inline bool sot_any_finite_fits(sot_content content)
{
    return content != SOT_CONTENT_WEIGHTS && content != SOT_CONTENT_LABELS;
}

/* What makes a value unfit, as in "is negative"; NULL if it is fit. */
const char *sot_fault_of(sot_content content, double value);

/* Names the first unfit value by row and column. `first_row` counts from 0, the message from 1. */
sot_status sot_check_values(sot_content content, const double *values, uint64_t first_row,
                            size_t rows, size_t columns);

/* Checks each weight, and that their sum, `mass`, is positive and finite. */
sot_status sot_check_weights(const double *weights, size_t count, double *mass);

/* Passes a status on. If it is a failure, its message gains the name of its subject. */
static inline sot_status sot_about(const char *name, sot_status status)
{
    return status == SOT_OK ? SOT_OK : SOT_FAIL(status, "%.400s: %s", name, sot_last_error());
}

#endif
