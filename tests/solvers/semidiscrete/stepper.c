/* The step rule against its formulas, and on a problem whose masses are known without sampling. */
#include "lib/solvers/semidiscrete/stepper.h"
#include "tests/support/tap.h"

enum { ATOMS = 3, NODES = 2000 };
static const double places[ATOMS] = {0.2, 0.5, 0.9};
static double weights[ATOMS] = {0.5, 0.3, 0.2};
static const sot_atoms atoms = {.count = ATOMS, .weights = weights, .cells = ATOMS};

static const sot_options options;
static sot_problem problem = {.dim = 1, .options = &options};
static sot_cooling_event event;

/* What the uniform law on [0, 1] sends to each atom, by the midpoint rule, with costs in `unit`. */
static void integrate(const sot_stepper *stepper, double unit, double samples, double *mass,
                      double *squares)
{
    const double temperature = fmax(sot_cooling_temperature(&stepper->cooling), 1e-5 * unit);
    for (int node = 0; node < NODES; node++) {
        double gains[ATOMS];
        double best = -INFINITY;
        for (int j = 0; j < ATOMS; j++) {
            gains[j] = stepper->iterate[j] - unit * pow((node + 0.5) / NODES - places[j], 2);
            best = fmax(best, gains[j]);
        }
        double total = 0;
        for (int j = 0; j < ATOMS; j++)
            total += gains[j] = weights[j] * exp((gains[j] - best) / temperature);
        for (int j = 0; j < ATOMS; j++) {
            mass[j] += samples / NODES * gains[j] / total;
            squares[j] += samples / NODES * pow(gains[j] / total, 2);
        }
    }
}

static sot_stepper solve(sot_pool *pool, double unit)
{
    sot_stepper stepper;
    sot_stepper_init(&stepper, pool, &problem, &atoms);
    sot_stepper_start(&stepper, 0, 0.2 * unit, (double[ATOMS]){0}, NULL);
    for (int step = 0; step < 600; step++) {
        double mass[ATOMS] = {0};
        double squares[ATOMS] = {0};
        const double samples = sot_stepper_batch(&stepper);
        integrate(&stepper, unit, samples, mass, squares);
        tap_require(sot_stepper_step(&stepper, &(sot_masses){samples, mass, squares}, 0, &event));
    }
    return stepper;
}

static void test_it_finds_the_cells_at_any_scale(sot_pool *pool)
{
    const sot_stepper plain = solve(pool, 1);
    const sot_stepper scaled = solve(pool, 0x1p40);
    tap_check(plain.cooling.phase == SOT_PHASE_SETTLED, "cooling ends");
    /* The cells meet at 0.5 and 0.8. One node of the rule moves a potential by under 1e-3. */
    TAP_NEAR(plain.average[1] - plain.average[0], -0.09, 1e-3, "the first border");
    TAP_NEAR(plain.average[2] - plain.average[1], -0.08, 1e-3, "the second border");
    TAP_NEAR(scaled.average[2] * 0x1p-40, plain.average[2], 1e-12, "the scale does not matter");
}

static void test_a_settled_step(sot_pool *pool)
{
    sot_stepper stepper;
    sot_stepper_init(&stepper, pool, &problem, &atoms);
    stepper.cooling.phase = SOT_PHASE_SETTLED;
    stepper.unit_batch = 100;
    stepper.settled_time = 150;
    for (int j = 0; j < ATOMS; j++) {
        stepper.scales[j] = 2;
        stepper.hardness[j] = 1;
        stepper.momentum[j] = 0.5;
    }
    const double mass[ATOMS] = {40, 30, 3000};
    tap_require(sot_stepper_step(&stepper, &(sot_masses){100, mass, NULL}, 0, &event));
    const double rate = 0.3 / pow(2, 0.6);
    const double moves[ATOMS] = {rate * 2 * (50 - 40) / 50, 0, -8 * 0.3 * 2};
    for (int j = 0; j < ATOMS; j++) {
        const double expected = moves[j] + 0.35 * rate * (0.5 * (1 - 1.0 / 190) + moves[j]);
        TAP_NEAR(stepper.iterate[j], expected, 1e-12, "a settled step of atom %d", j);
        TAP_NEAR(stepper.average[j], expected * 2 / 152, 1e-12, "its share in the average");
    }
}

/* Its scale is a millionth of the way that it has to go. */
static void test_a_flooded_atom_lengthens_its_steps(sot_pool *pool)
{
    sot_stepper stepper;
    sot_stepper_init(&stepper, pool, &problem, &atoms);
    stepper.cooling.phase = SOT_PHASE_SETTLED;
    stepper.scales[2] = 1e-6;
    stepper.hardness[2] = 1;
    int steps = 0;
    for (; stepper.iterate[2] > -1 && steps < 1000; steps++)
        tap_require(sot_stepper_step(&stepper, &(sot_masses){128, (double[]){64, 38.4, 1e4}, NULL},
                                     0, &event));
    tap_check(steps < 100, "a flooded atom gets clear in %d steps", steps);
}

static void test_the_papers_rule(sot_pool *pool)
{
    sot_stepper stepper;
    sot_stepper_init(&stepper, pool, &problem, &atoms);
    sot_stepper_start_sqrt(&stepper, 0, 3, NULL);
    const double masses[2][ATOMS] = {{1, 0, 0}, {0, 1, 0}};
    for (int step = 0; step < 2; step++)
        tap_require(sot_stepper_step(&stepper, &(sot_masses){1, masses[step], NULL}, 0, &event));
    const double first = 3 * (0.5 - 1);
    const double second = first + 3 / sqrt(2) * 0.5;
    TAP_NEAR(stepper.average[0], (first + second) / 2, 1e-12, "steps of C / sqrt(k), averaged");
}

int main(void)
{
    sot_pool pool = {0};
    tap_require(sot_tuning_from(NULL, &problem.tuning));
    test_it_finds_the_cells_at_any_scale(&pool);
    test_a_settled_step(&pool);
    test_a_flooded_atom_lengthens_its_steps(&pool);
    test_the_papers_rule(&pool);
    sot_pool_free(&pool);
    return tap_finish();
}
