/* The one rule that turns noises and biases into an error bar, and into advice. */
#ifndef SOT_ESTIMATION_BUDGET_H
#define SOT_ESTIMATION_BUDGET_H

#include "lib/core/error_budget.h"

#include <stdbool.h>

/* Noises are independent, and add in squares. Biases may all point one way, and add as they are. */
double sot_budget_noise(const sot_error_budget *budget);
double sot_budget_bias(const sot_error_budget *budget);
double sot_budget_stderr(const sot_error_budget *budget);
sot_error_term sot_budget_largest(const sot_error_budget *budget);

/* Adds the error of `factor` times another estimate, whose noise is independent. */
void sot_budget_add(sot_error_budget *budget, double factor, const sot_error_budget *other);

bool sot_budget_is_wide(const sot_error_budget *budget, double value);
/* What the largest term comes from, and what lowers it. */
const char *sot_budget_advice(const sot_error_budget *budget);

#endif
