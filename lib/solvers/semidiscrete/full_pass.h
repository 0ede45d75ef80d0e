/* The dual objective over every row of a source in memory, where samples could miss rows that
 * matter. */
#ifndef SOT_SEMIDISCRETE_FULL_PASS_H
#define SOT_SEMIDISCRETE_FULL_PASS_H

#include "lib/geometry/geometry.h"

/* Whether some rows lie far out, and a pass is affordable after so many samples. A relaxed
 * source needs none, as it gives up rows that are dear. */
bool sot_full_pass_is_needed(const sot_problem *problem, double samples);

/* The means of the transform and of the net cost under a rule. With jitter, the rows are repeated
 * until they are as many as `samples`. */
sot_status sot_take_full_pass(const sot_problem *problem, const sot_cloud *atoms,
                              const sot_reduction *rule, double samples, sot_row_totals *means);

#endif
