/* Estimates in the face of a file's far rows. */
#ifndef SOT_ESTIMATION_FAR_ROWS_H
#define SOT_ESTIMATION_FAR_ROWS_H

#include "lib/core/problem.h"

/* Whether a point lies among the rows that are kept, and so is summed in place of being sampled. */
bool sot_far_rows_cover(const sot_far_rows *far, const double *point, size_t dim);

/* A far row's term in a value is about what it costs more than the centre does to reach the other
 * side. That serves as a control variate, whose sum over the kept rows is known. */
typedef struct sot_far_control {
    double correction; /* of the mean over some samples */
    double drawn;      /* far rows among them */
    double explained;  /* the share of those rows' terms that it accounts for */
} sot_far_control;

/* `partners` are two samples of the other side. */
sot_far_control sot_far_rows_control(const sot_far_rows *far, const sot_problem *problem,
                                     const sot_cloud *samples, const double *partners);

/* The standard error that the rows of the first `shells` give a value, whether or not any has been
 * drawn. It fades once they are drawn often enough to show in the noise. */
double sot_far_rows_bias(const sot_far_rows *far, size_t shells, const sot_ground_cost *cost,
                         double samples);

#endif
