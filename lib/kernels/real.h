/* Filling and reading the arrays of kernels whose precision is chosen at run time. */
#ifndef SOT_KERNELS_REAL_H
#define SOT_KERNELS_REAL_H

#include <stdbool.h>
#include <stddef.h>

static inline void *sot_real_at(void *array, bool single, size_t index)
{
    return (char *)array + index * (single ? sizeof(float) : sizeof(double));
}

static inline void sot_set_real(void *array, bool single, size_t index, double value)
{
    if (single)
        ((float *)array)[index] = (float)value;
    else
        ((double *)array)[index] = value;
}

static inline double sot_get_real(const void *array, bool single, size_t index)
{
    return single ? (double)((const float *)array)[index] : ((const double *)array)[index];
}

/* Where a coordinate of a point lies when points are packed in panels of `width`. */
static inline size_t sot_panel_index(size_t width, size_t dim, size_t point, size_t axis)
{
    return (point / width * dim + axis) * width + point % width;
}

#endif
