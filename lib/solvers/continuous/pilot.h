/* Scales taken from samples. */
#ifndef SOT_CONTINUOUS_PILOT_H
#define SOT_CONTINUOUS_PILOT_H

#include "lib/solvers/continuous/common.h"

/* Checks that both sides have a point, and finds the epsilon that the options ask for. */
sot_status sot_pilot_epsilon(const sot_problem *problem, const sot_batch *pilot, double *epsilon);

/* The mean squared distance of the points from their centre, which is written too. */
double sot_total_variance(const double *points, size_t count, size_t dim, double *centre);

#endif
