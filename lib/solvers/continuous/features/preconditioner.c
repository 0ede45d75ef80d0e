#include "lib/solvers/continuous/features/preconditioner.h"

#include "lib/core/blas.h"
#include "lib/core/halt.h"

#include <cblas.h>
#include <lapacke.h>
#include <string.h>

/* Wider blocks undo more of the correlation between features, but cost their square in each step
 * and their cube to invert. The default features fit one block up to about 300 dimensions. */
enum { WIDEST_BLOCK = 1344 };

/* Covers the rounding of a covariance that was summed in single precision. */
static const double relative_ridge = 2e-5;

void sot_preconditioner_init(sot_preconditioner *self, sot_pool *pool, size_t size,
                             const struct sot_basis_kernels *kernels)
{
    const size_t width =
        sot_round_up(sot_ceil_div(size, sot_ceil_div(size, WIDEST_BLOCK)), SOT_BASIS_LANES);
    const size_t blocks = sot_ceil_div(size, width);
    *self = (sot_preconditioner){.size = size,
                                 .width = width,
                                 .blocks = blocks,
                                 .kernels = kernels,
                                 .matrices = SOT_NEW(pool, float, blocks *width *width),
                                 .vector = SOT_NEW(pool, float, width)};
}

static sot_basis_tile block_of(const sot_preconditioner *self, size_t block)
{
    const size_t count = sot_min_size(self->width, self->size - block * self->width);
    return (sot_basis_tile){self->matrices + block * self->width * self->width, count, count,
                            self->width};
}

void sot_preconditioner_clear(sot_preconditioner *self)
{
    memset(self->matrices, 0, self->blocks * self->width * self->width * sizeof(float));
}

void sot_preconditioner_add(sot_preconditioner *self, sot_basis_tile rows, double share)
{
    sot_blas_enter();
    for (size_t block = 0; block < self->blocks; block++) {
        const sot_basis_tile matrix = block_of(self, block);
        cblas_ssyrk(CblasColMajor, CblasLower, CblasNoTrans, (int)matrix.rows, (int)rows.rows,
                    (float)share, (float *)rows.values + block * self->width, (int)rows.stride, 1,
                    matrix.values, (int)matrix.stride);
    }
    sot_blas_leave();
}

/* Blocks overlap in what they can express, so each takes its share of a step. */
static bool invert_block(sot_basis_tile matrix, const double *ridges, double share, double *wide)
{
    const size_t n = matrix.rows;
    float *values = matrix.values;
    for (size_t i = 0; i < n; i++) {
        for (size_t j = i; j < n; j++)
            wide[i * n + j] = values[i * matrix.stride + j];
        wide[i * n + i] = wide[i * n + i] * (1 + relative_ridge) + ridges[i] * share;
    }
    if (LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', (int)n, wide, (int)n) != 0 ||
        LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'L', (int)n, wide, (int)n) != 0)
        return false;
    for (size_t i = 0; i < n; i++)
        for (size_t j = i; j < n; j++)
            values[i * matrix.stride + j] = values[j * matrix.stride + i] =
                (float)(share * wide[i * n + j]);
    return true;
}

sot_status sot_preconditioner_invert(sot_preconditioner *self, const double *ridges)
{
    SOT_SCOPED_POOL(pool);
    double *wide = SOT_NEW(&pool, double, self->width * self->width);
    SOT_TRY(sot_pool_status(&pool));
    bool inverted = true;
    sot_blas_enter();
    for (size_t block = 0; inverted && block < self->blocks && !sot_is_halted(); block++)
        inverted = invert_block(block_of(self, block), ridges + block * self->width,
                                1 / (double)self->blocks, wide);
    sot_blas_leave();
    SOT_TRY(sot_halt_status());
    return inverted ? SOT_OK
                    : SOT_FAIL(SOT_ERROR_NUMERIC, "the features' covariance could not be inverted; "
                                                  "try a smaller ⟦batch⟧ or fewer ⟦features⟧");
}

void sot_preconditioner_apply(sot_preconditioner *self, const double *gradient, double *result)
{
    memset(result, 0, self->size * sizeof *result);
    const uint64_t mode = sot_flush_denormals();
    for (size_t block = 0; block < self->blocks; block++) {
        const sot_basis_tile matrix = block_of(self, block);
        for (size_t j = 0; j < matrix.columns; j++)
            self->vector[j] = (float)gradient[block * self->width + j];
        self->kernels->dots(matrix, self->vector, result + block * self->width);
    }
    sot_restore_denormals(mode);
}

void sot_preconditioner_describe(sot_preconditioner *self, const sot_state_visitor *visitor)
{
    sot_state_array(visitor, "preconditioner", SOT_FIELD_FLOAT32, self->matrices,
                    self->blocks * self->width * self->width);
}
