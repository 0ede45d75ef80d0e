/* Every build of the kernels, pruned or not, against plain loops in double precision. */
#include "lib/core/memory.h"
#include "lib/geometry/cost/cost.h"
#include "lib/geometry/geometry.h"
#include "lib/kernels/amx.h"
#include "lib/kernels/isa.h"
#include "tests/support/tap.h"

#include <string.h>

enum { ROWS = 331, MOST_COLUMNS = 700, MOST_DIM = 70 };

typedef struct scene {
    const char *name;
    sot_ground_cost cost;
    size_t dim, columns;
    double offset, scale;
} scene;

typedef struct outputs {
    double transform[ROWS], net_cost[ROWS], mean[ROWS * MOST_DIM];
    size_t choice[ROWS];
    double mass[MOST_COLUMNS], mass_squared[MOST_COLUMNS];
} outputs;

static double rows[ROWS * MOST_DIM], columns[MOST_COLUMNS * MOST_DIM], matrix[ROWS * MOST_COLUMNS];
static double costs[ROWS * MOST_COLUMNS], tiled_costs[ROWS * MOST_COLUMNS];
static double potential[MOST_COLUMNS], weights[MOST_COLUMNS], row_weights[ROWS];
static double spread;

static double lopsided(void *data, const double *x, const double *y, size_t dim)
{
    (void)data;
    return fabs(x[0] - 2 * y[dim - 1]) - x[1];
}

static void lay_out(const scene *layout)
{
    sot_rng rng;
    sot_rng_seed(&rng, layout->dim, layout->columns);
    sot_rng_normals(&rng, SOT_COUNT_OF(rows), rows);
    sot_rng_normals(&rng, SOT_COUNT_OF(columns), columns);
    for (size_t i = 0; i < SOT_COUNT_OF(rows); i++)
        rows[i] = layout->cost.matrix ? (double)i : layout->offset + layout->scale * rows[i];
    for (size_t i = 0; i < SOT_COUNT_OF(columns); i++)
        columns[i] = layout->cost.matrix ? (double)i : layout->offset + layout->scale * columns[i];
    for (size_t i = 0; i < SOT_COUNT_OF(matrix); i++)
        matrix[i] = i % 7 ? sot_rng_uniform(&rng) : INFINITY;
    tap_require(
        sot_cost_spread(&layout->cost, layout->dim, &(sot_cloud){.count = ROWS, .points = rows},
                        &(sot_cloud){.count = layout->columns, .points = columns}, &spread));
    for (size_t j = 0; j < layout->columns; j++) {
        potential[j] = 0.05 * spread * sot_rng_uniform(&rng);
        weights[j] = j % 11 == 1 ? 0 : (0.1 + sot_rng_uniform(&rng)) / (double)layout->columns;
    }
    for (size_t i = 0; i < ROWS; i++) {
        row_weights[i] = sot_rng_uniform(&rng);
        for (size_t j = 0; j < layout->columns; j++)
            costs[i * layout->columns + j] = sot_cost_between(
                &layout->cost, rows + i * layout->dim, columns + j * layout->dim, layout->dim);
    }
}

/* The probabilities of one row, given what each column costs above the best one. */
static void plain_shares(const sot_reduction *rule, const double *excess, size_t count, double *p)
{
    double low = 0;
    double high = 100 * (double)count * rule->temperature;
    double total = 0;
    for (int halving = 0; halving < (rule->reg == SOT_REG_CHI2 ? 60 : 1); halving++) {
        const double level = (low + high) / 2;
        total = 0;
        for (size_t j = 0; j < count; j++) {
            if (weights[j] == 0 || rule->temperature == 0)
                p[j] = weights[j] > 0 && excess[j] == 0;
            else if (rule->reg == SOT_REG_CHI2)
                p[j] = level > excess[j] ? weights[j] * (level - excess[j]) / rule->temperature : 0;
            else
                p[j] = weights[j] * exp(-excess[j] / rule->temperature);
            total += p[j];
        }
        *(total > 1 ? &high : &low) = level;
    }
    for (size_t j = 0; j < count; j++)
        p[j] /= total;
}

static void reduce_plainly(const scene *layout, const sot_reduction *rule, outputs *out)
{
    memset(out, 0, sizeof *out);
    for (size_t i = 0; i < ROWS; i++) {
        const double *cost = costs + i * layout->columns;
        double excess[MOST_COLUMNS];
        double p[MOST_COLUMNS];
        double least = INFINITY;
        for (size_t j = 0; j < layout->columns; j++)
            least = weights[j] > 0 ? fmin(least, cost[j] - potential[j]) : least;
        for (size_t j = 0; j < layout->columns; j++)
            excess[j] = cost[j] - potential[j] - least;
        plain_shares(rule, excess, layout->columns, p);
        for (size_t j = 0; j < layout->columns; j++) {
            if (p[j] == 0)
                continue;
            const double density = p[j] / weights[j];
            const double penalty = rule->reg == SOT_REG_CHI2 ? density / 2 : log(density);
            out->net_cost[i] += p[j] * (cost[j] - potential[j]);
            out->transform[i] += p[j] * (cost[j] - potential[j] + rule->temperature * penalty);
            out->choice[i] = p[j] > p[out->choice[i]] ? j : out->choice[i];
            out->mass[j] += row_weights[i] * p[j];
            out->mass_squared[j] += pow(row_weights[i] * p[j], 2);
            for (size_t k = 0; k < layout->dim; k++)
                out->mean[i * layout->dim + k] += p[j] * columns[j * layout->dim + k];
        }
    }
}

static sot_reduction writing_to(sot_reduction rule, outputs *out)
{
    rule.potential = potential;
    rule.weights = weights;
    rule.row_weights = row_weights;
    rule.transform = out->transform;
    rule.net_cost = out->net_cost;
    rule.mean = out->mean;
    rule.choice = out->choice;
    rule.mass = out->mass;
    rule.mass_squared = out->mass_squared;
    return rule;
}

static bool all_within(const double *got, const double *expected, size_t count, double tolerance)
{
    for (size_t i = 0; i < count; i++)
        if (got[i] != expected[i] && !tap_within(got[i], expected[i], tolerance))
            return false;
    return true;
}

static bool agree(const scene *layout, const outputs *got, const outputs *expected, double accuracy)
{
    const double place_accuracy = layout->cost.matrix ? MOST_COLUMNS : layout->scale;
    return all_within(got->transform, expected->transform, ROWS, accuracy * spread) &&
           all_within(got->net_cost, expected->net_cost, ROWS, accuracy * spread) &&
           all_within(got->mass, expected->mass, layout->columns, 100 * accuracy) &&
           all_within(got->mass_squared, expected->mass_squared, layout->columns, 100 * accuracy) &&
           all_within(got->mean, expected->mean, ROWS * layout->dim,
                      100 * accuracy * place_accuracy + 1e-13 * layout->offset) &&
           memcmp(got->choice, expected->choice, sizeof got->choice) == 0;
}

static sot_pool geometry_pool;

static sot_geometry *open_geometry(const scene *layout, sot_precision precision, int threads)
{
    sot_geometry *geometry = NULL;
    tap_require(sot_geometry_create(
        &geometry_pool,
        (sot_geometry_spec){layout->cost, layout->dim, layout->columns, 250, threads}, &geometry));
    sot_geometry_set_columns(geometry, columns, layout->columns, rows, precision);
    return geometry;
}

static void test_build(const scene *layout, sot_precision precision, const sot_reduction rules[3],
                       const outputs expected[3])
{
    static outputs got[3];
    static outputs threaded;
    const double accuracy = precision == SOT_PRECISION_SINGLE ? 2e-5 : 1e-11;
    sot_geometry *geometry = open_geometry(layout, precision, 1);
    const sot_reduction pair[] = {writing_to(rules[0], &got[0]), writing_to(rules[1], &got[1])};
    const sot_reduction last = writing_to(rules[2], &got[2]);
    tap_require(sot_geometry_reduce(geometry, rows, ROWS, pair, 2));
    tap_require(sot_geometry_reduce(geometry, rows, ROWS, &last, 1));
    sot_geometry_costs(geometry, 0, rows, ROWS, tiled_costs);
    sot_pool_free(&geometry_pool);
    bool right = all_within(tiled_costs, costs, ROWS * layout->columns, accuracy * spread);
    for (size_t rule = 0; rule < 3; rule++)
        right = right && agree(layout, &got[rule], &expected[rule], accuracy);

    geometry = open_geometry(layout, precision, 3);
    const sot_reduction again[] = {pair[0], writing_to(rules[1], &threaded)};
    tap_require(sot_geometry_reduce(geometry, rows, ROWS, again, 2));
    sot_pool_free(&geometry_pool);
    right = right && all_within(threaded.mass, got[1].mass, layout->columns, 0) &&
            all_within(threaded.transform, got[1].transform, ROWS, 0);
    tap_check(right, "%s: %s, %s", layout->name, getenv("STREAMOT_ISA"),
              precision == SOT_PRECISION_SINGLE ? "single" : "double");
}

static void reduce_alone(const scene *layout, sot_reduction rule, outputs *out)
{
    sot_geometry *geometry = open_geometry(layout, SOT_PRECISION_SINGLE, 2);
    const sot_reduction reduction = writing_to(rule, out);
    tap_require(sot_geometry_reduce(geometry, rows, ROWS, &reduction, 1));
    sot_pool_free(&geometry_pool);
}

/* Cold reductions alone take other paths: a row in each lane, or screening. Naming an instruction
 * set keeps the matrix units out of the screening. */
static void test_cold_alone(const scene *layout, double temperature, bool has_matrix_units)
{
    static outputs expected, got, with_units;
    const char *name = temperature > 0 ? "cold" : "hard";
    const sot_reduction rule = {.temperature = temperature};
    reduce_plainly(layout, &rule, &expected);
    setenv("STREAMOT_ISA", sot_isa_name(sot_isa_best()), 1);
    reduce_alone(layout, rule, &got);
    tap_check(agree(layout, &got, &expected, 2e-5), "%s: %s, alone", layout->name, name);
    if (!has_matrix_units)
        return;
    unsetenv("STREAMOT_ISA");
    reduce_alone(layout, rule, &with_units);
    tap_check(agree(layout, &with_units, &expected, 2e-5) &&
                  all_within(with_units.transform, got.transform, ROWS, 0) &&
                  all_within(with_units.mass, got.mass, layout->columns, 0),
              "%s: %s, the same where matrix units are allowed", layout->name, name);
}

int main(void)
{
    static const scene scenes[] = {
        {"few columns", {.kind = SOT_COST_SQEUCLIDEAN}, 3, 5, 0, 1},
        {"pruned in one dimension", {.kind = SOT_COST_SQEUCLIDEAN}, 1, 300, 0, 1},
        {"pruned, far out", {.kind = SOT_COST_SQEUCLIDEAN}, 2, 700, 1e4, 1},
        {"pruned and tiny", {.kind = SOT_COST_SQEUCLIDEAN}, 3, 517, 0, 1e-40},
        {"pruned in four dimensions", {.kind = SOT_COST_SQEUCLIDEAN}, 4, 200, 0, 1e30},
        {"many dimensions", {.kind = SOT_COST_SQEUCLIDEAN}, 70, 333, 100, 1},
        {"euclidean", {.kind = SOT_COST_EUCLIDEAN}, 5, 130, 50, 1},
        {"l1", {.kind = SOT_COST_L1}, 17, 65, 0, 1e-3},
        {"cosine", {.kind = SOT_COST_COSINE}, 9, 49, 1, 1},
        {"power", {.kind = SOT_COST_POWER, .power = 1.5}, 2, 100, 0, 7},
        {"callback",
         {.kind = SOT_COST_CALLBACK, .function = lopsided, .transposed = true},
         2,
         33,
         0,
         1},
        {"matrix", {.kind = SOT_COST_MATRIX, .matrix = matrix, .matrix_columns = 90}, 1, 90, 0, 1},
    };
    unsetenv("STREAMOT_ISA");
    const bool has_matrix_units =
        tap_processor_has(sot_amx_kernels() != NULL, "usable matrix units (AMX)");
    for (sot_isa isa = SOT_ISA_BASELINE; isa < SOT_ISA_COUNT; isa++)
        tap_processor_has(sot_isa_runs_here(isa), sot_isa_name(isa));
    static outputs expected[3];
    for (const scene *layout = scenes; layout < scenes + SOT_COUNT_OF(scenes); layout++) {
        lay_out(layout);
        const sot_reduction rules[] = {{.temperature = 0},
                                       {.temperature = 0.01 * spread},
                                       {.temperature = 0.002 * spread, .reg = SOT_REG_CHI2}};
        for (size_t rule = 0; rule < 3; rule++)
            reduce_plainly(layout, &rules[rule], &expected[rule]);
        for (sot_isa isa = SOT_ISA_BASELINE; isa <= sot_isa_best(); isa++) {
            setenv("STREAMOT_ISA", sot_isa_name(isa), 1);
            test_build(layout, SOT_PRECISION_SINGLE, rules, expected);
            test_build(layout, SOT_PRECISION_DOUBLE, rules, expected);
        }
        test_cold_alone(layout, 0, has_matrix_units);
        test_cold_alone(layout, 0.005 * spread, has_matrix_units);
    }
    return tap_finish();
}
