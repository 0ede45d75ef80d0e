#include "lib/solvers/discrete/quasi_newton.h"

#include "lib/solvers/discrete/secants.h"

/* Each trial of a line search costs a pass, and giving up costs the secants. An exact update
 * rescues stranded points, but also interrupts the ascent. */
enum { MOST_TRIALS = 40, MOST_EXTENSIONS = 6, EXACT_EVERY = 4 };
/* In weights: how much an entropic point's mass may change for a secant to describe it. Less slows
 * ordinary problems, and more lets light points leap. */
enum { LINEAR_FALL = 2 };
/* Exact updates are short, and may be called for without end: this often, the ascent has a turn. */
enum { ASCENT_EVERY = 16 };

typedef struct ascent {
    sot_side first; /* the variables are the potentials of this side and any after it */
    size_t size;
    sot_secants secants;
    double secants_temperature;
    sot_iterate trial;
    double *gradient, *trial_gradient, *inverse_hessian, *direction;
} ascent;

sot_status sot_quasi_newton_create(sot_discrete *solver)
{
    sot_pool *pool = &solver->base.pool;
    const sot_support *sides = solver->pairs.sides;
    const bool both = solver->method->keeps_u;
    const size_t size = sides[SOT_TARGET].count + (both ? sides[SOT_SOURCE].count : 0);
    ascent *self = solver->own = SOT_NEW(pool, ascent, 1);
    SOT_TRY(sot_pool_status(pool));
    *self = (ascent){.first = both ? SOT_SOURCE : SOT_TARGET,
                     .size = size,
                     .secants = sot_secants_create(size, solver->pairs.kernels, pool),
                     .trial = sot_iterate_create(&solver->pairs, pool),
                     .gradient = SOT_NEW(pool, double, size),
                     .trial_gradient = SOT_NEW(pool, double, size),
                     .inverse_hessian = SOT_NEW(pool, double, size),
                     .direction = SOT_NEW(pool, double, size)};
    return SOT_OK;
}

sot_status sot_quasi_newton_start(sot_discrete *solver)
{
    ascent *self = solver->own;
    if (self->secants_temperature != solver->temperature)
        self->secants.added = 0;
    self->secants_temperature = solver->temperature;
    return SOT_OK;
}

/* Adding a constant to v and taking it from u changes nothing, so the gradient has no part in that
 * direction but for rounding. That part is removed, or the ascent would chase it without end. */
static void find_gradient(const sot_discrete *solver, const sot_iterate *at, double *gradient)
{
    const ascent *self = solver->own;
    const sot_support *sides = solver->pairs.sides;
    double imbalance = 0;
    size_t next = 0;
    for (sot_side side = self->first; side <= SOT_TARGET; side++) {
        for (size_t i = 0; i < sides[side].count; i++)
            gradient[next + i] = at->required[side][i] - at->mass[side][i];
        imbalance = solver->pairs.kernels->sum(gradient + next, sides[side].count) - imbalance;
        next += sides[side].count;
    }
    if (fabs(imbalance) < 1e-4)
        solver->pairs.kernels->add_scaled(gradient + self->size - sides[SOT_TARGET].count,
                                          -imbalance, at->required[SOT_TARGET],
                                          sides[SOT_TARGET].count);
}

/* An entropic point can carry many orders more than its weight, and secants of that time would
 * fling it as far. So they act on it through less of the inverse Hessian, and the rest acts on the
 * gradient alone. */
static void find_direction(const sot_discrete *solver)
{
    const ascent *self = solver->own;
    const sot_support *sides = solver->pairs.sides;
    const sot_regulariser *regulariser = sot_discrete_sweep(solver, false).regulariser;
    double *falls = self->direction;
    double *own_steps = self->trial_gradient;
    find_gradient(solver, &solver->now, self->gradient);
    sot_secants_largest_falls(&self->secants, falls);
    size_t k = 0;
    for (sot_side side = self->first; side <= SOT_TARGET; side++)
        for (size_t i = 0; i < sides[side].count; i++, k++) {
            const double weight = solver->now.required[side][i];
            const double rigid = regulariser->inverse_hessian(
                weight, solver->now.mass[side][i], solver->now.slope[side][i], solver->temperature,
                sides[sot_opposite(side)].count);
            /* The mass required of a relaxed point comes to meet the one it has. */
            const double inverse_hessian =
                rigid /
                (1 + rigid * weight * solver->pairs.problem->penalties[side].inverse_penalty);
            const bool flung = regulariser == &sot_entropy && falls[k] > LINEAR_FALL * weight;
            self->inverse_hessian[k] =
                flung ? inverse_hessian * (LINEAR_FALL * weight / falls[k]) : inverse_hessian;
            own_steps[k] = (inverse_hessian - self->inverse_hessian[k]) * self->gradient[k];
        }
    sot_secants_direction(&self->secants, self->inverse_hessian, self->gradient, self->direction);
    solver->pairs.kernels->add_scaled(self->direction, 1, own_steps, self->size);
}

/* Measures the trial at `length` along the direction, and its slope there: NaN if out of range. */
static sot_status try_length(sot_discrete *solver, double length, double *slope)
{
    ascent *self = solver->own;
    const sot_row_kernels *kernels = solver->pairs.kernels;
    sot_iterate_copy(&self->trial, &solver->now, &solver->pairs);
    double *variables = self->trial.potential[self->first];
    kernels->add_scaled(variables, length, self->direction, self->size);
    *slope = NAN;
    if (!isfinite(kernels->sum(variables, self->size)))
        return SOT_OK;
    SOT_TRY(sot_discrete_measure(solver, self->first == SOT_TARGET, &self->trial));
    find_gradient(solver, &self->trial, self->trial_gradient);
    *slope = kernels->dot(self->trial_gradient, self->direction, self->size);
    return SOT_OK;
}

/* Near the optimum, rounding hides the gain but not the slopes, which then vouch for it (Hager and
 * Zhang, 2005). A concave function that still climbs has surely gained. */
static bool has_gained(const sot_iterate *start, const sot_iterate *end, double length,
                       double start_slope, double slope)
{
    const double gain = end->objective - start->objective;
    if (!(gain > -1e3 * start->objective_noise))
        return false;
    return slope >= 0 || gain > 1e-4 * length * start_slope + start->objective_noise ||
           (gain > -start->objective_noise && slope > -0.8 * start_slope);
}

/* Looks for a length that meets Wolfe's conditions, and leaves the trial there. It is 0 if
 * there is none. */
static sot_status line_search(sot_discrete *solver, double *taken)
{
    ascent *self = solver->own;
    const double start_slope =
        solver->pairs.kernels->dot(self->gradient, self->direction, self->size);
    double low = 0;
    double low_slope = start_slope;
    double high = INFINITY;
    double length = 1;
    *taken = 0;
    for (int trial = 0; trial < MOST_TRIALS && start_slope > 0; trial++) {
        double slope = NAN;
        SOT_TRY(try_length(solver, length, &slope));
        if (isnan(slope) || !has_gained(&solver->now, &self->trial, length, start_slope, slope)) {
            high = length;
            const double root = low_slope / (low_slope - slope);
            length = low + (high - low) * fmin(fmax(root, 0.1), 0.5);
        } else if (slope > 0.9 * start_slope && trial < MOST_EXTENSIONS) {
            low = length;
            low_slope = slope;
            length = high < INFINITY ? (low + high) / 2 : 4 * length;
        } else {
            *taken = length;
            break;
        }
    }
    return SOT_OK;
}

/* The entropic update of v follows from the masses, unless some are too small to be accurate. */
static bool update_from_masses(sot_discrete *solver)
{
    const sot_support *columns = &solver->pairs.sides[SOT_TARGET];
    const double *mass = solver->now.mass[SOT_TARGET];
    const double *required = solver->now.required[SOT_TARGET];
    const double step =
        solver->temperature /
        (1 + solver->temperature * solver->pairs.problem->penalties[SOT_TARGET].inverse_penalty);
    for (size_t j = 0; j < columns->count; j++)
        if (!(mass[j] > 1e-3 * required[j]))
            return false;
    for (size_t j = 0; j < columns->count; j++)
        solver->now.potential[SOT_TARGET][j] += step * log(required[j] / mass[j]);
    return true;
}

static sot_status update_exactly(sot_discrete *solver)
{
    sot_sweep columns = sot_discrete_sweep(solver, true);
    /* Where sweeps go along the target, the source has no exact update. */
    if (columns.side == SOT_TARGET)
        return sot_discrete_measure(solver, true, &solver->now);
    columns.side = SOT_TARGET;
    if (columns.regulariser != &sot_entropy || !update_from_masses(solver))
        SOT_TRY(sot_sweeper_run(solver->sweeper, &columns, &solver->now));
    return sot_discrete_measure(solver, true, &solver->now);
}

sot_status sot_alternate(sot_discrete *solver)
{
    solver->iterations++;
    return update_exactly(solver);
}

static bool is_entropic(const sot_discrete *solver)
{
    return sot_discrete_sweep(solver, false).regulariser == &sot_entropy;
}

/* The part of the error that is on points under `least` or over `most` times their weight. */
static double error_beyond(const sot_discrete *solver, double least, double most)
{
    double error = 0;
    SOT_EACH_SIDE (side)
        for (size_t i = 0; i < solver->pairs.sides[side].count; i++) {
            const double weight = solver->now.required[side][i];
            const double mass = solver->now.mass[side][i];
            error += mass < least * weight || mass > most * weight ? fabs(mass - weight) : 0;
        }
    return error;
}

/* An empty point has no curvature to tell how far it must go. An entropic one is exponential, so
 * that no quadratic model fits it at a few times its weight, or a small part of it. */
static bool needs_exact_update(const sot_discrete *solver)
{
    const double notable = 0.02 * solver->now.error;
    if (!is_entropic(solver))
        return solver->iterations % EXACT_EVERY == 0 &&
               error_beyond(solver, 1e-3, INFINITY) > notable;
    return solver->shortcut_error > 0 || ((solver->iterations + 1) % ASCENT_EVERY != 0 &&
                                          error_beyond(solver, 1.0 / 3, 3) > notable);
}

sot_status sot_quasi_newton_advance(sot_discrete *solver)
{
    ascent *self = solver->own;
    if (needs_exact_update(solver))
        return sot_alternate(solver);
    solver->iterations++;
    find_direction(solver);
    double taken = 0;
    SOT_TRY(line_search(solver, &taken));
    if (taken == 0) {
        if (self->secants.added == 0)
            solver->impasse = SOT_IMPASSE_LINE_SEARCH;
        self->secants.added = 0;
        return SOT_OK;
    }
    const sot_iterate left = solver->now;
    solver->now = self->trial;
    self->trial = left;
    sot_secants_add(&self->secants, left.potential[self->first], solver->now.potential[self->first],
                    self->gradient, self->trial_gradient);
    /* A step cut this short has met an exponential that the secants do not describe. */
    if (is_entropic(solver) && taken <= 0.25)
        return update_exactly(solver);
    return SOT_OK;
}

void sot_quasi_newton_describe(sot_discrete *solver, const sot_state_visitor *visitor)
{
    ascent *self = solver->own;
    sot_secants_describe(&self->secants, visitor);
    sot_state_real(visitor, "secants/temperature", &self->secants_temperature);
}
