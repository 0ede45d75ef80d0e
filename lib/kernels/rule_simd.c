#include "lib/kernels/rule.h"
#include "lib/kernels/simd.h"
#include "lib/kernels/softmax.h"

enum { WIDE_LANES = VECTOR_BYTES / sizeof(double) };
typedef double wide __attribute__((vector_size(VECTOR_BYTES)));
typedef int64_t wide_mask __attribute__((vector_size(VECTOR_BYTES)));
typedef real narrow __attribute__((vector_size(WIDE_LANES * sizeof(real))));

KERNEL_INLINE wide choose(wide_mask mask, wide where_set, wide elsewhere)
{
    return (wide)((mask & (wide_mask)where_set) | (~mask & (wide_mask)elsewhere));
}

KERNEL_INLINE wide all(double value)
{
    return value - (wide){0};
}

/* Lanes past the end are zero, and so take no part. */
KERNEL_INLINE wide load_at(const double *values, size_t j, size_t count)
{
    wide loaded = {0};
    if (j + WIDE_LANES <= count)
        memcpy(&loaded, values + j, sizeof loaded);
    else
        for (size_t lane = 0; j + lane < count; lane++)
            loaded[lane] = values[j + lane];
    return loaded;
}

static double mean_bias(sot_rule_source source)
{
    wide sums = {0};
    wide masses = {0};
    for (size_t j = 0; j < source.count; j += WIDE_LANES) {
        const wide weight = load_at(source.weights, j, source.count);
        const wide bias =
            load_at(source.potential, j, source.count) - load_at(source.terms, j, source.count);
        const wide_mask takes_part = (wide_mask)((weight > 0) & (bias > -INFINITY));
        sums += choose(takes_part, weight * bias, all(0));
        masses += choose(takes_part, weight, all(0));
    }
    double sum = 0;
    double mass = 0;
    for (int lane = 0; lane < WIDE_LANES; lane++) {
        sum += sums[lane];
        mass += masses[lane];
    }
    return mass > 0 ? sum / mass : 0;
}

KERNEL_INLINE void store_at(void *array, size_t j, wide values)
{
    const narrow rounded = __builtin_convertvector(values, narrow);
    memcpy((real *)array + j, &rounded, sizeof rounded);
}

/* Writes whole vectors, of which the lanes past the end are valid padding. */
static sot_bias_range fill(sot_rule_source source, double offset, double scale, void *biases,
                           void *weights)
{
    const wide least = all(sot_kernel_weight(sizeof(real) == sizeof(float), DBL_MIN));
    wide largest = all(-1);
    wide lightest = all(INFINITY);
    wide heaviest = all(0);
    for (size_t j = 0; j < source.count; j += WIDE_LANES) {
        const wide weight = load_at(source.weights, j, source.count);
        const wide bias = (load_at(source.potential, j, source.count) -
                           load_at(source.terms, j, source.count) - offset) *
                          scale;
        const wide_mask takes_part = (wide_mask)((weight > 0) & (bias > -INFINITY));
        const wide size = choose((wide_mask)(bias < 0), -bias, bias);
        largest = choose(takes_part & (wide_mask)(size > largest), size, largest);
        lightest = choose(takes_part & (wide_mask)(weight < lightest), weight, lightest);
        heaviest = choose((wide_mask)(weight > heaviest), weight, heaviest);
        store_at(biases, j, choose(takes_part, bias, all(-INFINITY)));
        store_at(weights, j, choose(takes_part & (wide_mask)(weight < least), least, weight));
    }
    sot_bias_range range = {-1, INFINITY, 0};
    for (int lane = 0; lane < WIDE_LANES; lane++) {
        range.largest_bias =
            largest[lane] > range.largest_bias ? largest[lane] : range.largest_bias;
        range.lightest = lightest[lane] < range.lightest ? lightest[lane] : range.lightest;
        range.heaviest = heaviest[lane] > range.heaviest ? heaviest[lane] : range.heaviest;
    }
    return range;
}

static void drain(int64_t *totals, size_t count, double *masses)
{
#pragma omp simd
    for (size_t j = 0; j < count; j++) {
        masses[j] += (double)totals[j] * SOT_MASS_UNIT;
        totals[j] = 0;
    }
}

const struct sot_rule_kernels SOT_KERNEL_NAME(sot_rule_kernels) = {mean_bias, fill, drain};
