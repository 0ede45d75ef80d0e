/* Every regulariser's gradients by finite differences, and its functions against each other. */
#include "lib/core/error.h"
#include "lib/regularisers/regulariser.h"
#include "tests/support/tap.h"

enum { COUNT = 29, GROUPS = 4, TRIALS = 20 };

typedef struct fixture {
    const sot_regulariser *regulariser;
    uint32_t indices[COUNT], groups[COUNT];
    double costs[COUNT], potential[COUNT], weights[COUNT];
    double mass[COUNT], slope[COUNT], group_sums[GROUPS];
    sot_row row;
} fixture;

/* The largest errors over all trials. */
typedef struct errors {
    double gradient, slope, conjugacy, weight, max_gradient;
} errors;

static const double nudge = 1e-6;

static void draw(fixture *f, sot_rng *rng)
{
    for (uint32_t k = 0; k < COUNT; k++) {
        f->indices[k] = COUNT - 1 - k;
        f->groups[k] = (uint32_t)sot_rng_below(rng, GROUPS);
        f->costs[k] = sot_rng_uniform(rng);
        f->potential[k] = sot_rng_uniform(rng);
        f->weights[k] = (0.5 + sot_rng_uniform(rng)) / COUNT;
    }
    f->row = (sot_row){.count = COUNT,
                       .indices = f->indices,
                       .costs = f->costs,
                       .potential = f->potential,
                       .epsilon = 0.3 + sot_rng_uniform(rng),
                       .weight = 0.7,
                       .weights = f->weights,
                       .kernels = sot_row_kernels_for(sot_isa_best(), SOT_PRECISION_DOUBLE),
                       .groups = f->groups,
                       .group_weight = 0.6,
                       .group_sums = f->group_sums,
                       .mass = f->mass,
                       .slope = f->slope};
}

static double indicator(fixture *f)
{
    return f->regulariser->smoothed_indicator(&f->row, 0.1);
}

/* The paper's smoothed maximum, times the row's weight. */
static double maximum(fixture *f)
{
    double u = 0;
    const double value = f->regulariser->smoothed_max(&f->row, &u);
    return value - f->row.weight * u;
}

/* Central differences of a function and of one mass, with respect to that entry's gain. */
static void differentiate(fixture *f, double (*function)(fixture *), size_t k, double *of_value,
                          double *of_mass)
{
    const double potential = f->potential[k];
    *of_value = *of_mass = 0;
    for (int sign = -1; sign <= 1; sign += 2) {
        f->potential[k] = potential + sign * nudge;
        *of_value += sign * function(f) / (2 * nudge);
        *of_mass += sign * f->mass[k] / (2 * nudge);
    }
    f->potential[k] = potential;
    function(f);
}

static void measure(fixture *f, errors *worst)
{
    double gained = 0;
    double carried = 0;
    for (size_t k = 0; k < COUNT; k++) {
        double of_value = 0;
        double of_mass = 0;
        differentiate(f, indicator, k, &of_value, &of_mass);
        worst->gradient = tap_worse(worst->gradient, fabs(of_value - f->mass[k]));
        worst->slope = tap_worse(worst->slope, fabs(of_mass - f->slope[k]));
        gained += f->mass[k] * (0.1 + f->potential[k] - f->costs[k]);
        differentiate(f, maximum, k, &of_value, &of_mass);
        worst->max_gradient = tap_worse(worst->max_gradient, fabs(of_value - f->mass[k]));
        carried += f->mass[k];
    }
    worst->weight = tap_worse(worst->weight, fabs(carried - f->row.weight));
    const double value = indicator(f);
    worst->conjugacy =
        tap_worse(worst->conjugacy, fabs(value + f->regulariser->penalty(&f->row) - gained));
}

int main(void)
{
    for (sot_reg reg = SOT_REG_ENTROPY; reg <= SOT_REG_GROUP_LASSO; reg++) {
        const char *name = sot_regulariser_for(reg)->name;
        fixture f = {.regulariser = sot_regulariser_for(reg)};
        errors worst = {0};
        sot_rng rng;
        sot_rng_seed(&rng, 3, 0);
        for (int trial = 0; trial < TRIALS; trial++) {
            draw(&f, &rng);
            measure(&f, &worst);
        }
        TAP_NEAR(worst.gradient, 0, 1e-8, "%s: the masses are the indicator's gradient", name);
        TAP_NEAR(worst.slope, 0, 1e-8, "%s: the slopes are those of the masses", name);
        TAP_NEAR(worst.conjugacy, 0, 1e-13, "%s: the indicator is the penalty's conjugate", name);
        TAP_NEAR(worst.max_gradient, 0, 1e-8, "%s: the masses are the maximum's gradient", name);
        TAP_NEAR(worst.weight, 0, 1e-14, "%s: and they sum to the weight", name);
    }
    return tap_finish();
}
