/* Candidate lists against a full scan, while the potential wanders by steps of all sizes. */
#include "lib/geometry/candidates/candidates.h"
#include "tests/support/tap.h"

enum { ROWS = 20, COLUMNS = 300, ROUNDS = 200 };

static double matrix[ROWS][COLUMNS];
static size_t scans;

static const double *counted_costs(const void *data, int worker, size_t row, double *buffer)
{
    (void)data;
    (void)worker;
    (void)buffer;
    scans++;
    return matrix[row];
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
    for (size_t i = 0; i < ROWS; i++)
        for (size_t j = 0; j < COLUMNS; j++)
            matrix[i][j] = (i + j) % 9 ? sot_rng_uniform(&rng) : INFINITY;
    sot_pool pool = {0};
    const sot_candidate_spec spec = {
        counted_costs, NULL, ROWS,
        COLUMNS,       1,    sot_row_kernels_for(sot_isa_best(), SOT_PRECISION_DOUBLE)};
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
    tap_check(scans < ROUNDS * ROWS / 3, "most answers need no scan");
    sot_pool_free(&pool);

    return tap_finish();
}
