/* The dual objective over given rows, where samples could miss some that matter. */
#ifndef SOT_SEMIDISCRETE_FULL_PASS_H
#define SOT_SEMIDISCRETE_FULL_PASS_H

#include "lib/geometry/geometry.h"

/* Of a cost that the user supplies, the positions do not tell which rows are far. So all are
 * summed, if that is affordable after so many samples. A relaxed source gives up those that are
 * dear. */
bool sot_full_pass_is_needed(const sot_problem *problem, double samples);

/* The weighted sums of the transform and of the net cost under a rule, and of the weights. With
 * jitter, the rows are repeated until they are `jittered` in all. `within` (optional) leaves out
 * the points that it does not cover. */
sot_status sot_sum_rows(const sot_problem *problem, sot_geometry *geometry, sot_reduction rule,
                        const sot_cloud *rows, const sot_far_rows *within, size_t jittered,
                        sot_row_totals *sums, double *weight);

#endif
