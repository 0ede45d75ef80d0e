#include "lib/kernels/density.h"
#include "lib/kernels/simd.h"

/* Rows that share each visit to a column's sums: as many as the registers hold. */
enum { ROWS = VECTOR_BYTES == 64 ? SOT_DENSITY_ROWS : SOT_DENSITY_ROWS / 2 };

typedef struct row_sums {
    vec mass, moment, support, peak;
} row_sums;

KERNEL_INLINE vec add_density(row_sums *sums, vec score, bool entropy)
{
    const real limit = entropy ? SOT_DENSITY_LOG_LIMIT : (real)(1ULL << SOT_DENSITY_LOG_LIMIT);
    const vec capped = vec_min(vec_set(limit), score);
    const vec density = entropy ? vec_exp2(capped) : vec_max((vec){0}, capped);
    sums->mass += density;
    sums->moment = vec_fma(density, capped, sums->moment);
    sums->peak = vec_max(sums->peak, score);
    if (!entropy)
        sums->support += vec_if_greater(density, (vec){0}, vec_set(1), (vec){0});
    return density;
}

KERNEL_INLINE void sum_rows(const sot_density_task *task, size_t first, bool entropy)
{
    const sot_basis_tile tile = task->gains;
    const real *gains = (const real *)tile.values + first * tile.stride;
    const real *row_offsets = (const real *)task->row_offsets + first;
    const real *column_offsets = task->column_offsets;
    real *column_mass = task->column_mass;
    real *column_peak = task->column_peak;
    const vec scale = vec_set((real)task->scale);
    row_sums sums[ROWS];
    UNROLLED
    for (size_t row = 0; row < ROWS; row++)
        sums[row] = (row_sums){.peak = vec_set(-REAL_MAX)};

    for (size_t column = 0; column < tile.columns; column += LANES) {
        const vec offset = vec_load(column_offsets + column);
        vec mass = vec_load(column_mass + column);
        vec peak = vec_load(column_peak + column);
        UNROLLED
        for (size_t row = 0; row < ROWS; row++) {
            const vec gain = vec_load(gains + row * tile.stride + column);
            const vec score = vec_fma(gain, scale, offset) + row_offsets[row];
            mass += add_density(&sums[row], score, entropy);
            peak = vec_max(peak, score);
        }
        vec_store(column_mass + column, mass);
        vec_store(column_peak + column, peak);
    }
    UNROLLED
    for (size_t row = 0; row < ROWS; row++)
        task->rows[first + row] = (sot_density_row){
            vec_sum(sums[row].mass), vec_sum(sums[row].moment),
            entropy ? 0 : vec_sum(sums[row].support), vec_largest(sums[row].peak)};
}

static void entropy(const sot_density_task *task)
{
    for (size_t row = 0; row < task->gains.rows; row += ROWS)
        sum_rows(task, row, true);
}

static void chi2(const sot_density_task *task)
{
    for (size_t row = 0; row < task->gains.rows; row += ROWS)
        sum_rows(task, row, false);
}

static void gains_from_costs(const double *costs, double row, const double *columns, size_t count,
                             double scale, double limit, void *gains)
{
    real *out = gains;
#pragma omp simd
    for (size_t j = 0; j < count; j++)
        out[j] = (real)((row + columns[j] - costs[j]) * scale);
    const vec bound = vec_set((real)limit);
    for (size_t j = 0; j < count; j += LANES)
        vec_store(out + j, vec_max(-bound, vec_min(bound, vec_load(out + j))));
}

const struct sot_density_kernels SOT_KERNEL_NAME(sot_density_kernels) = {entropy, chi2,
                                                                         gains_from_costs};
