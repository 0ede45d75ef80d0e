/* A barycentre as a job with two sides: the product of its measures, and points that will move. */
#ifndef SOT_STREAMS_BARYCENTER_H
#define SOT_STREAMS_BARYCENTER_H

#include "lib/core/memory.h"
#include "lib/core/problem.h"

typedef struct sot_barycenter_problem {
    sot_pool pool;
    sot_options options;
    sot_measure *sides[2];
    double *shares; /* normalised, and without those that were 0 */
    size_t count;
    bool is_reordered; /* some measure's columns are, to match them by name */
} sot_barycenter_problem;

/* Free the problem whether or not this succeeds. */
sot_status sot_pose_barycenter(sot_measure *const *measures, size_t count, const double *shares,
                               const sot_options *options, bool by_name,
                               sot_barycenter_problem *posed);
void sot_barycenter_problem_free(sot_barycenter_problem *posed);

/* Sets problem->measures: the rows of those to be solved exactly, and the far rows of the rest. */
sot_status sot_survey_barycenter(const sot_measure *product, sot_pool *pool, sot_problem *problem);

#endif
