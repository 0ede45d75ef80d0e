#include "lib/solvers/discrete/bounded.h"

#include "lib/core/blas.h"
#include "lib/core/halt.h"

#include <limits.h>
#include <math.h>
#include <string.h>

/* More pairs of MEMORY model the curvature better, at a cost that grows as their square. */
enum { MEMORY = 10, TEXT_LENGTH = 60, LOWER_BOUND = 1, BOTH_BOUNDS = 2 };

/* L-BFGS-B 3.0, in Fortran: the lengths of its two strings come last. */
void setulb_(const int *size, const int *memory, double *x, const double *lower,
             const double *upper, const int *kinds, double *value, double *gradient,
             const double *value_tolerance, const double *gradient_tolerance, double *work,
             int *integer_work, char *task, const int *verbosity, char *saved_text,
             int *saved_flags, int *saved_integers, double *saved_reals, size_t task_length,
             size_t saved_text_length);

typedef struct run {
    char task[TEXT_LENGTH], saved_text[TEXT_LENGTH];
    int saved_flags[4], saved_integers[44];
    double saved_reals[29];
    double value;
} run;

sot_status sot_bounded_create(size_t size, sot_pool *pool, sot_bounded *bounded)
{
    const size_t work = sot_product(size + MEMORY * MEMORY, 2 * MEMORY + 5);
    if (work > INT_MAX)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "%zu variables are too many for L-BFGS-B", size);
    *bounded = (sot_bounded){.size = size,
                             .lower = SOT_NEW(pool, double, size),
                             .upper = SOT_NEW(pool, double, size),
                             .best = SOT_NEW(pool, double, size),
                             .x = SOT_NEW(pool, double, size),
                             .gradient = SOT_NEW(pool, double, size),
                             .best_gradient = SOT_NEW(pool, double, size),
                             .work = SOT_NEW(pool, double, work),
                             .kinds = SOT_NEW(pool, int, size),
                             .integer_work = SOT_NEW(pool, int, 3 * size)};
    return sot_pool_status(pool);
}

static bool asks(const run *state, const char *task)
{
    return strncmp(state->task, task, strlen(task)) == 0;
}

static void call(sot_bounded *self, run *state)
{
    sot_blas_enter();
    setulb_(&(int){(int)self->size}, &(int){MEMORY}, self->x, self->lower, self->upper, self->kinds,
            &state->value, self->gradient, &(double){0}, &(double){0}, self->work,
            self->integer_work, state->task, &(int){-1}, state->saved_text, state->saved_flags,
            state->saved_integers, state->saved_reals, TEXT_LENGTH, TEXT_LENGTH);
    sot_blas_leave();
}

static void accept(sot_bounded *self, const sot_objective_value *evaluation)
{
    memcpy(self->best, self->x, self->size * sizeof(double));
    memcpy(self->best_gradient, self->gradient, self->size * sizeof(double));
    self->at_best = *evaluation;
}

/* The change of the value since the last accepted point. Where rounding hides it, the trapezium
 * rule on the gradients gives it, and so lets the line search go on to full accuracy. */
static double change_of(const sot_bounded *self, const sot_objective_value *evaluation)
{
    double integral = 0;
    for (size_t i = 0; i < self->size; i++)
        integral += (self->x[i] - self->best[i]) * (self->gradient[i] + self->best_gradient[i]) / 2;
    const double difference = evaluation->value - self->at_best.value;
    return fabs(difference - integral) <= self->at_best.noise ? integral : difference;
}

sot_status sot_bounded_minimise(sot_bounded *bounded, sot_evaluate_fn *evaluate, void *data,
                                size_t most_evaluations)
{
    for (size_t i = 0; i < bounded->size; i++) {
        bounded->x[i] = 0;
        bounded->kinds[i] = bounded->upper[i] < INFINITY ? BOTH_BOUNDS : LOWER_BOUND;
    }
    sot_objective_value latest;
    SOT_TRY(evaluate(data, bounded->x, bounded->gradient, &latest));
    accept(bounded, &latest);
    /* The caller may need no more. Nor may steps become too fine for x, or the library prints. */
    const double enough = fmax(1e-3 * latest.residual, 4 * DBL_EPSILON);
    run state = {0};
    memset(state.task, ' ', TEXT_LENGTH);
    memcpy(state.task, "START", strlen("START"));
    call(bounded, &state);
    double best_value = 0;
    for (size_t evaluations = 1; bounded->at_best.residual > enough;) {
        SOT_TRY(sot_check_halt());
        call(bounded, &state);
        if (asks(&state, "NEW_X")) {
            accept(bounded, &latest);
            best_value = state.value;
            if (evaluations >= most_evaluations)
                break;
        } else if (asks(&state, "FG")) {
            SOT_TRY(evaluate(data, bounded->x, bounded->gradient, &latest));
            state.value = best_value + change_of(bounded, &latest);
            evaluations++;
        } else if (asks(&state, "ERROR")) {
            return SOT_FAIL(SOT_ERROR_NUMERIC, "L-BFGS-B failed: %.*s", TEXT_LENGTH, state.task);
        } else {
            break;
        }
    }
    return SOT_OK;
}
