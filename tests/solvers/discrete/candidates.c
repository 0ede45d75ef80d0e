/* Candidate lists against a full scan, while the potential wanders by steps of all sizes. */
#include "lib/geometry/candidates.h"
#include "tests/support/tap.h"

enum { ROWS = 20, COLUMNS = 300, ROUNDS = 200 };

static double matrix[ROWS][COLUMNS];
static size_t costs_asked;

static double counted_cost(void *data, const double *row, const double *column, size_t dim)
{
    (void)data;
    (void)dim;
    costs_asked++;
    return matrix[(size_t)*row][(size_t)*column];
}

static bool matches_scan(sot_candidates found, size_t row, const double *potential, double limit)
{
    size_t k = 0;
    for (size_t j = 0; j < COLUMNS; j++)
        if (matrix[row][j] - potential[j] < limit) {
            if (k == found.count || found.columns[k] != j || found.costs[k] != matrix[row][j] ||
                found.potential[k] != potential[j])
                return false;
            k++;
        }
    return k == found.count;
}

int main(void)
{
    sot_rng rng;
    sot_rng_seed(&rng, 2, 0);
    double numbers[COLUMNS];
    for (size_t j = 0; j < COLUMNS; j++) {
        numbers[j] = (double)j;
        for (size_t i = 0; i < ROWS; i++)
            matrix[i][j] = (i + j) % 9 ? sot_rng_uniform(&rng) : INFINITY;
    }
    const sot_geometry_spec shape = {.cost = {.kind = SOT_COST_CALLBACK, .function = counted_cost},
                                     .dim = 1,
                                     .columns = COLUMNS,
                                     .rows = ROWS,
                                     .threads = 1};
    sot_geometry *geometry = NULL;
    tap_require(sot_geometry_create(&shape, &geometry));
    sot_geometry_set_columns(geometry, numbers, COLUMNS, NULL, SOT_PRECISION_DOUBLE);
    sot_pool pool = {0};
    const sot_candidate_spec spec = {
        geometry, numbers, 1, ROWS, COLUMNS, 1, sot_line_kernels_for(sot_isa_best())};
    sot_candidate_lists *lists = sot_candidates_create(&spec, &pool);
    tap_require(sot_pool_status(&pool));

    double potential[COLUMNS] = {0};
    bool exact = true;
    for (size_t round = 0; round < ROUNDS; round++) {
        const double stride = round % 50 == 0 ? 0.2 : pow(10, -3 - (double)(round % 5));
        for (size_t j = 0; j < COLUMNS; j++)
            potential[j] += stride * (sot_rng_uniform(&rng) - 0.5) + 1;
        sot_candidates_set_potential(lists, potential);
        for (size_t row = 0; row < ROWS; row++) {
            const double limit = 0.05 + 1e-3 * sot_rng_uniform(&rng) - (double)(round + 1);
            exact = exact &&
                    matches_scan(sot_candidates_below(lists, 0, row, limit), row, potential, limit);
        }
    }
    tap_check(exact, "every answer is that of a full scan");
    tap_check(costs_asked < ROUNDS * ROWS * COLUMNS / 3, "most answers need no scan");
    sot_pool_free(&pool);
    sot_geometry_free(geometry);
    return tap_finish();
}
