/* Passes over the columns before and after a reduction. With pruning, they are much of its time. */
#ifndef SOT_KERNELS_RULE_H
#define SOT_KERNELS_RULE_H

#include "lib/kernels/isa.h"

/* A column takes part if its weight is positive and its potential above -inf. */
typedef struct sot_rule_source {
    size_t count;
    const double *potential, *terms, *weights;
} sot_rule_source;

/* Over the columns that take part; largest_bias is negative if there are none. */
typedef struct sot_bias_range {
    double largest_bias, lightest, heaviest;
} sot_bias_range;

struct sot_rule_kernels {
    /* The weighted mean of potential - terms. */
    double (*mean_bias)(sot_rule_source source);
    /* bias = (potential - terms - offset) * scale, or -inf.  */
    sot_bias_range (*fill)(sot_rule_source source, double offset, double scale, void *bias,
                           void *weights);
    /* Moves totals, in units of SOT_MASS_UNIT, onto masses. */
    void (*drain)(int64_t *totals, size_t count, double *masses);
};
SOT_DECLARE_KERNELS(sot_rule_kernels)

/* A weight as the kernels get it: a positive one never underflows. */
static inline double sot_kernel_weight(bool single, double weight)
{
    const double least = single ? 1e-30 : 1e-290;
    return weight > 0 && weight < least ? least : weight;
}

#endif
