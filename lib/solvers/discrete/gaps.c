/* When a discrete solver seeks islands, and what it may claim of its value meanwhile. */
#include "lib/core/halt.h"
#include "lib/solvers/discrete/discrete.h"

enum {
    /* The relative error that a gap may leave in the value, in tolerances. With less, ordinary
       problems would pay for passes that seek islands. */
    VALUE_ALLOWANCE = 50,
    PATIENCE = 8,   /* idle iterations: fewer spend passes on a mere plateau */
    NARROW_GAP = 16 /* in resolutions: a line search crosses this sooner than a bridge is built */
};

/* With a larger error, islands cannot be told from the rest of the plan. A tolerance of this or
 * more is thus about the marginals alone. */
static const double rough_error = 1e-4;

/* The tolerance that a value meets if this mass has to cross the widest gap there could be. */
static double bias_from(const sot_discrete *solver, double mass)
{
    const double range = solver->pairs.largest_cost - solver->pairs.least_cost;
    const double size = fabs(solver->now.objective) +
                        sot_resolution(&solver->pairs, solver->regulariser, solver->epsilon);
    return solver->screened || mass == 0 ? 0 : mass * (range / size) / VALUE_ALLOWANCE;
}

double sot_gaps_bias(const sot_discrete *solver)
{
    const double mass = fmin(solver->search.stranded, solver->now.error / 2);
    return fmin(bias_from(solver, mass), rough_error);
}

/* A gap shows as an error that rests. */
static bool is_resting(const sot_discrete *solver)
{
    const sot_stall_watch *watch = &solver->watch;
    const double idle = watch->time - fmax(watch->error_fell_at, solver->search.time);
    return solver->now.error > 32 * solver->now.error_noise &&
           idle >= fmax(PATIENCE, solver->search.time / 4);
}

/* It may also hide under the error, so the value is checked at each digit that the error gains. */
static bool may_be_biased(const sot_discrete *solver)
{
    const double error = solver->now.error;
    const bool last_chance = solver->impasse != SOT_IMPASSE_NONE && error != solver->search.error;
    return sot_discrete_is_in_last_stage(solver) && !solver->single &&
           sot_gaps_bias(solver) > error &&
           (error < fmin(rough_error, solver->search.error) / 10 || last_chance);
}

/* Whether the stranded mass is what keeps the job from its end. */
static bool holds_up(const sot_discrete *solver, bool resting)
{
    const double stranded = solver->search.stranded;
    return bias_from(solver, stranded) > solver->now.error ||
           (resting && stranded > solver->now.error / 16);
}

/* Finds the mass behind gaps of more than `narrow` resolutions. */
static sot_status search(sot_discrete *solver, double narrow, bool resting)
{
    const sot_sweep sweep = sot_discrete_sweep(solver, true);
    const double error = solver->now.error;
    solver->search = (sot_island_search){
        sot_islands_find(solver->islands, &sweep, &solver->now, fmin(error, rough_error)), error,
        solver->watch.time};
    SOT_TRY(sot_halt_status());
    if (!holds_up(solver, resting))
        return SOT_OK;
    narrow *= sot_resolution(&solver->pairs, sweep.regulariser, sweep.epsilon);
    return sot_islands_sift(solver->islands, &sweep, &solver->now, narrow,
                            &solver->search.stranded);
}

static sot_status seek(sot_discrete *solver, bool *moved)
{
    const bool resting = is_resting(solver);
    *moved = false;
    if (solver->screened || !(resting || may_be_biased(solver)))
        return SOT_OK;
    /* Mass that is seen for the first time may well be within the tolerance. */
    const bool insists =
        resting || solver->search.stranded < INFINITY || solver->impasse != SOT_IMPASSE_NONE;
    SOT_TRY(search(solver, NARROW_GAP, resting));
    if (!insists || solver->options->textbook)
        return SOT_OK;
    /* Without a line search, even a narrow gap takes long. */
    if (resting && !holds_up(solver, resting) && !solver->method->is_quasi_newton)
        SOT_TRY(search(solver, 1.0 / NARROW_GAP, resting));
    const sot_sweep sweep = sot_discrete_sweep(solver, true);
    return holds_up(solver, resting)
               ? sot_islands_bridge(solver->islands, &sweep, &solver->now, moved)
               : SOT_OK;
}

/* Columns' potentials lie this far apart only where a huge cost must be paid. */
static bool pays_huge_cost(const sot_discrete *solver)
{
    const double level = solver->pairs.huge.level;
    const double *v = solver->now.potential[SOT_TARGET];
    for (size_t j = 0; level > 0 && j < solver->pairs.sides[SOT_TARGET].count; j++)
        if (fabs(v[j] - v[0]) > level / 4)
            return true;
    return false;
}

sot_status sot_gaps_attend(sot_discrete *solver, bool *moved)
{
    SOT_TRY(seek(solver, moved));
    /* Its surcharge is taken from the plan, so all of the error counts. */
    if (pays_huge_cost(solver))
        solver->search.stranded = fmax(solver->search.stranded, solver->now.error);
    return SOT_OK;
}
