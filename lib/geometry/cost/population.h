/* The rows of a file that sampling may miss, though they matter. */
#ifndef SOT_GEOMETRY_COST_POPULATION_H
#define SOT_GEOMETRY_COST_POPULATION_H

#include "lib/core/problem.h"

sot_status sot_population_survey(const sot_ground_cost *cost, size_t dim, const sot_cloud *rows,
                                 sot_population *population);

/* The standard error that the outliers give a value, whether or not any has been drawn. */
double sot_population_bias(const sot_population *population, double samples);

#endif
