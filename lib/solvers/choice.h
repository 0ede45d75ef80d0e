/* Which method takes a problem, and whether it can. */
#ifndef SOT_SOLVERS_CHOICE_H
#define SOT_SOLVERS_CHOICE_H

#include "lib/core/solver.h"

typedef struct sot_problem_shape {
    size_t dim;
    size_t counts[2];        /* by sot_side, once --atoms is drawn; 0 for a sampler */
    sot_method saved_method; /* of a checkpoint that is to be resumed, if any */
} sot_problem_shape;

/* Resolves `auto`, and refuses a problem or an option that the method cannot honour. */
sot_status sot_method_choose(const sot_options *options, const sot_problem_shape *shape,
                             const sot_solver_ops **ops);

#endif
