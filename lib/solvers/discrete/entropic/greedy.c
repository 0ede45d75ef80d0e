/* Greedy stochastic Sinkhorn (Abid and Gower, 2018): fit points that are drawn with probabilities
 * that rise with their violations. */
#include "lib/core/options.h"
#include "lib/solvers/discrete/entropic/coordinate.h"

#include <string.h>

enum { RUN = 64 }; /* odds are summed in runs of this many, to find a draw in few steps */

static sot_selection selection_of(const sot_options *options)
{
    if (options->selection != SOT_SELECTION_AUTO)
        return options->selection;
    return options->selection_temperature == SOT_AUTO ? SOT_SELECTION_POWER : SOT_SELECTION_SOFTMAX;
}

static void find_odds(const sot_picking *picking, double *odds)
{
    const sot_row_kernels *kernels = picking->kernels;
    const sot_options *options = picking->options;
    const double *violations = picking->violations;
    const size_t points = picking->points;
    const sot_selection selection = selection_of(options);
    const double largest = violations[kernels->argmax(violations, points)];
    const double power = sot_real_or(options->selection_power, 1);
    if (selection == SOT_SELECTION_UNIFORM || !(largest > 1e-300)) {
        for (size_t point = 0; point < points; point++)
            odds[point] = 1;
    } else if (selection == SOT_SELECTION_SOFTMAX) {
        /* Violations fall by many orders, so the default temperature follows the largest. */
        const double temperature =
            sot_real_or(options->selection_temperature, largest / (2 * log((double)points)));
        memset(odds, 0, points * sizeof *odds);
        kernels->gibbs(odds, violations, points, -largest, fmax(temperature, 1e-305), odds);
    } else if (power == 1) {
        memcpy(odds, violations, points * sizeof *odds);
    } else {
        kernels->powers(violations, points, largest, power, odds);
    }
}

/* The index at which the running sum passes *left, from which the odds before it are taken. */
static size_t find_index(const double *odds, size_t count, double *left)
{
    size_t last = 0;
    for (size_t index = 0; index < count; index++) {
        if (*left < odds[index])
            return index;
        *left -= odds[index];
        last = odds[index] > 0 ? index : last;
    }
    *left = INFINITY;
    return last;
}

static size_t pick_at_random(sot_picking *picking, size_t wanted, size_t *picked)
{
    const sot_row_kernels *kernels = picking->kernels;
    const size_t points = picking->points;
    const size_t runs = sot_ceil_div(points, RUN);
    double *odds = picking->scratch;
    double *run_odds = odds + points;
    find_odds(picking, odds);
    for (size_t run = 0; run < runs; run++)
        run_odds[run] = kernels->sum(odds + run * RUN, sot_min_size(RUN, points - run * RUN));
    for (size_t k = 0; k < wanted; k++) {
        const double total = kernels->sum(run_odds, runs);
        if (!(total > 0))
            return k;
        double left = total * sot_rng_uniform(&picking->rng);
        const size_t first = find_index(run_odds, runs, &left) * RUN;
        const size_t length = sot_min_size(RUN, points - first);
        picked[k] = first + find_index(odds + first, length, &left);
        odds[picked[k]] = 0;
        run_odds[first / RUN] = kernels->sum(odds + first, length);
    }
    return wanted;
}

static sot_status create_own(sot_discrete *solver)
{
    const sot_options *options = solver->options;
    if (options->selection_power != SOT_AUTO && selection_of(options) != SOT_SELECTION_POWER)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "⟦selection-power⟧ needs ⟦selection=power⟧");
    if (options->selection_temperature != SOT_AUTO &&
        selection_of(options) != SOT_SELECTION_SOFTMAX)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "⟦selection-temperature⟧ needs ⟦selection=softmax⟧");
    return sot_coordinate_create(solver, pick_at_random);
}

static sot_status create(const sot_problem *problem, void **solver)
{
    static const sot_discrete_method method = {.create = create_own, SOT_COORDINATE_SLOTS};
    return sot_discrete_create(problem, &method, solver);
}

const sot_solver_ops sot_greedy_ops = {.name = "greedy",
                                       .method = SOT_METHOD_GREEDY,
                                       .options = SOT_DISCRETE_OPTIONS
                                       " batch selection selection-power selection-temperature",
                                       .regs = 1U << SOT_REG_ENTROPY,
                                       .create = create,
                                       SOT_DISCRETE_OPS};
