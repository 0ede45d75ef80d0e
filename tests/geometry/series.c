/* Transforms by series, in every build, against plain sums in long double. */
#include "lib/geometry/series/series.h"
#include "tests/support/tap.h"

enum { COUNT = 4200, CHECKED = 40 };

static double points[2][COUNT * SOT_BOX_DIM], weights[2][COUNT], potential[COUNT];
static double transforms[COUNT], net_costs[COUNT];

typedef struct layout {
    const char *name;
    size_t dim;
    double widths[2], offset, temperature;
    double steepness; /* of the potential, in temperatures */
} layout;

/* With ties, an outlier, and weights over a hundred orders of magnitude. */
static void draw(const layout *shape)
{
    sot_rng rng;
    sot_rng_seed(&rng, shape->dim, 0);
    for (size_t side = 0; side < 2; side++)
        for (size_t i = 0; i < COUNT; i++) {
            for (size_t k = 0; k < shape->dim; k++) {
                const double unit = i == 0 ? 3 : i < 300 ? 0.5 : sot_rng_uniform(&rng);
                points[side][i * shape->dim + k] =
                    unit * shape->widths[side] + (double)side * shape->offset;
            }
            weights[side][i] = pow(10, i % 7 == 1 ? -100 : -4) * (1 + sot_rng_uniform(&rng));
        }
    for (size_t j = 0; j < COUNT; j++)
        potential[j] = shape->steepness * shape->temperature * sot_rng_uniform(&rng);
}

static long double net_cost(const layout *shape, sot_side side, size_t row, size_t column)
{
    long double cost = -potential[column];
    for (size_t k = 0; k < shape->dim; k++) {
        const long double apart = (long double)points[side][row * shape->dim + k] -
                                  points[!side][column * shape->dim + k];
        cost += apart * apart;
    }
    return cost;
}

/* In temperatures, less what rounding the results to doubles may add. */
static double worst_error(const layout *shape, sot_side side)
{
    double worst = 0;
    for (size_t row = 0; row < COUNT; row += COUNT / CHECKED) {
        long double least = INFINITY;
        for (size_t j = 0; j < COUNT; j++)
            least = fminl(least, net_cost(shape, side, row, j));
        long double total = 0;
        long double excess = 0;
        for (size_t j = 0; j < COUNT; j++) {
            const long double height = net_cost(shape, side, row, j) - least;
            const double share = weights[!side][j] * exp((double)-height / shape->temperature);
            total += share;
            excess += share * height;
        }
        const double size = (double)fabsl(least) + pow(shape->offset + shape->widths[1], 2);
        const double misses[] = {
            (double)(transforms[row] - least + shape->temperature * logl(total)),
            (double)(net_costs[row] - least - excess / total) / 20};
        for (size_t k = 0; k < 2; k++)
            worst =
                tap_worse(worst, (fabs(misses[k]) - 32 * DBL_EPSILON * size) / shape->temperature);
    }
    return worst;
}

static void check(const layout *shape, sot_isa isa, sot_precision precision, sot_side side)
{
    static sot_series series;
    sot_pool pool = {0};
    const sot_cloud clouds[] = {{.count = COUNT, .points = points[0], .weights = weights[0]},
                                {.count = COUNT, .points = points[1], .weights = weights[1]}};
    tap_require(sot_series_init(&series, &pool, clouds, shape->dim, 2));
    series.isa = isa;
    const sot_reduction rule = {.potential = potential,
                                .temperature = shape->temperature,
                                .transform = transforms,
                                .net_cost = net_costs};
    const bool planned = sot_series_plan(&series, shape->temperature, precision);
    if (planned)
        tap_require(sot_series_reduce(&series, side, &rule, false));
    TAP_NEAR(planned ? worst_error(shape, side) : NAN, 0,
             precision == SOT_PRECISION_SINGLE ? 1e-6 : 1e-12, "%s, %s", shape->name,
             sot_isa_name(isa));
    sot_pool_free(&pool);
}

int main(void)
{
    static const layout layouts[] = {{"a line, in many clusters", 1, {1, 1}, 0, 2e-4, 1},
                                     {"a steep potential", 2, {1, 1}, 0, 0.1, 3000},
                                     {"clouds far apart", 2, {1, 1}, 300, 0.1, 1},
                                     {"scales far apart", 3, {1e-3, 1e3}, 0, 2, 1},
                                     {"four dimensions", 4, {1, 1}, 0, 20, 10}};
    for (size_t i = 0; i < SOT_COUNT_OF(layouts); i++) {
        draw(&layouts[i]);
        /* On the line, pruning wins in single precision. */
        if (i > 0)
            check(&layouts[i], sot_isa_best(), SOT_PRECISION_SINGLE, SOT_TARGET);
        for (sot_isa isa = i == 1 ? SOT_ISA_BASELINE : sot_isa_best(); isa <= sot_isa_best(); isa++)
            check(&layouts[i], isa, SOT_PRECISION_DOUBLE, SOT_SOURCE);
    }
    return tap_finish();
}
