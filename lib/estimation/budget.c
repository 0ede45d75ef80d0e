#include "lib/estimation/budget.h"

#include <math.h>
#include <stddef.h>

/* Of the value: a bar that gets advice, and one that does if it is mostly bias. Lower shares warn
 * of more results that are good enough. */
static const double WIDE = 0.05, WIDE_IF_BIASED = 0.01;

double sot_budget_noise(const sot_error_budget *budget)
{
    double noise = 0;
    for (sot_error_term term = 0; term < SOT_BIAS_SHORTFALL; term++)
        noise = hypot(noise, budget->terms[term]);
    return noise;
}

double sot_budget_bias(const sot_error_budget *budget)
{
    double bias = 0;
    for (sot_error_term term = SOT_BIAS_SHORTFALL; term < SOT_ERROR_TERMS; term++)
        bias += budget->terms[term];
    return bias;
}

double sot_budget_stderr(const sot_error_budget *budget)
{
    return hypot(sot_budget_noise(budget), sot_budget_bias(budget));
}

sot_error_term sot_budget_largest(const sot_error_budget *budget)
{
    sot_error_term largest = 0;
    for (sot_error_term term = 0; term < SOT_ERROR_TERMS; term++)
        largest = budget->terms[term] > budget->terms[largest] ? term : largest;
    return largest;
}

void sot_budget_add(sot_error_budget *budget, double factor, const sot_error_budget *other)
{
    for (sot_error_term term = 0; term < SOT_ERROR_TERMS; term++) {
        const double added = fabs(factor) * other->terms[term];
        double *own = &budget->terms[term];
        *own = term < SOT_BIAS_SHORTFALL ? hypot(*own, added) : *own + added;
    }
}

bool sot_budget_is_wide(const sot_error_budget *budget, double value)
{
    const bool is_biased = sot_budget_largest(budget) >= SOT_BIAS_SHORTFALL;
    return sot_budget_stderr(budget) > (is_biased ? WIDE_IF_BIASED : WIDE) * fabs(value);
}

const char *sot_budget_advice(const sot_error_budget *budget)
{
    static const char atoms[] = "the error bar is mostly from drawing the atoms, which more "
                                "samples do not narrow: raise ⟦atoms⟧, or leave it out";
    static const char *const advice[SOT_ERROR_TERMS] = {
        [SOT_NOISE_SAMPLES] = "the error bar is wide beside the value, from the noise of sampling: "
                              "⟦value-tol⟧ takes the samples that narrow it",
        [SOT_NOISE_ROWS] = "the error bar is mostly from the few rows that were held back to "
                           "measure on: give more rows",
        [SOT_NOISE_ATOMS] = atoms,
        [SOT_BIAS_SHORTFALL] =
            "the marginals are still off by enough to make the value too low, "
            "and the error bar is widened for that: more samples would help, and at "
            "an epsilon above 0 a larger one",
        [SOT_BIAS_IMBALANCE] =
            "some mass may be far from where it is due, as when it must cross a gap between "
            "clusters, and the error bar is widened for that: take more samples, raise ⟦epsilon⟧, "
            "or solve between two files of points",
        [SOT_BIAS_FAR_POINTS] =
            "rare points far from the rest (outliers, a small cluster or heavy tails) are too few "
            "to learn the potentials from, and the error bar is widened for that: trim or "
            "transform the data, or solve between two files of points",
        [SOT_BIAS_RARE_SAMPLES] =
            "a few samples carry much of the value, and the error bar is widened for that: take "
            "more samples, or trim or transform the data if its tails are heavy",
        [SOT_BIAS_ATOMS] = atoms};
    return advice[sot_budget_largest(budget)];
}
