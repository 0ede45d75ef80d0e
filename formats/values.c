#include "formats/values.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* Huge pages make a large array quicker to fill, and to draw from at random. */
static void prefer_huge_pages(double *values, size_t bytes)
{
    /* Two huge pages of 2 MiB: a smaller array may not span a whole one. */
    enum { WORTHWHILE_BYTES = 1 << 22 };
    if (bytes < WORTHWHILE_BYTES)
        return;
    const size_t before = (uintptr_t)values % (size_t)getpagesize();
    madvise((char *)values - before, before + bytes, MADV_HUGEPAGE);
}

sot_status sot_resize_values(double **values, size_t rows, size_t columns)
{
    const size_t bytes = sot_product(sot_product(rows, columns), sizeof **values);
    double *resized = bytes < PTRDIFF_MAX ? realloc(*values, sot_max_size(bytes, 1)) : NULL;
    if (!resized)
        return SOT_FAIL(SOT_ERROR_MEMORY, "out of memory: cannot hold %zu rows of %zu numbers",
                        rows, columns);
    prefer_huge_pages(resized, bytes);
    *values = resized;
    return SOT_OK;
}

size_t sot_first_not_finite(const double *values, size_t count)
{
    /* Only NaN and the infinities survive a product with 0, so this loop needs no branch. */
    double probe = 0;
#pragma omp simd reduction(+ : probe) simdlen(8)
    for (size_t i = 0; i < count; i++)
        probe += values[i] * 0;
    size_t place = probe == 0 ? count : 0;
    while (place < count && isfinite(values[place]))
        place++;
    return place;
}

const char *sot_name_not_finite(double value)
{
    return isnan(value) ? "NaN" : "infinite";
}

const char *sot_fault_of(sot_content content, double value)
{
    if (isnan(value))
        return "is NaN";
    if (content == SOT_CONTENT_COSTS)
        return value == -INFINITY ? "is minus infinity" : NULL;
    if (isinf(value))
        return "is infinite";
    if (content == SOT_CONTENT_WEIGHTS && value < 0)
        return "is negative, which a weight cannot be";
    if (content == SOT_CONTENT_LABELS && (value != floor(value) || fabs(value) >= 0x1p53))
        return "is not a whole number below 2^53, which a label must be";
    return NULL;
}

sot_status sot_check_values(sot_content content, const double *values, uint64_t first_row,
                            size_t rows, size_t columns)
{
    const size_t count = rows * columns;
    const bool finite_is_fit = sot_any_finite_fits(content);
    for (size_t i = finite_is_fit ? sot_first_not_finite(values, count) : 0; i < count; i++) {
        const char *fault = sot_fault_of(content, values[i]);
        if (fault)
            return SOT_FAIL(SOT_ERROR_INPUT, "row %" PRIu64 ", column %zu %s",
                            first_row + i / columns + 1, i % columns + 1, fault);
    }
    return SOT_OK;
}

sot_status sot_check_weights(const double *weights, size_t count, double *mass)
{
    SOT_TRY(sot_check_values(SOT_CONTENT_WEIGHTS, weights, 0, count, 1));
    long double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += weights[i];
    *mass = (double)sum;
    if (*mass == 0)
        return SOT_FAIL(SOT_ERROR_INPUT, "the weights are all zero");
    if (isinf(*mass))
        return SOT_FAIL(SOT_ERROR_INPUT, "the sum of the weights is too large for a double");
    return SOT_OK;
}
