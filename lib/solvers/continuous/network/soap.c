#include "lib/solvers/continuous/network/soap.h"

#include "lib/core/blas.h"

#include <lapacke.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { ROWS, COLUMNS };
/* What a step keeps of the momentum, and of the second moments. More averages out more noise, and
 * follows the network's changes later. */
static const float MOMENTUM = 0.6F, MEMORY = 0.94F;
/* Times the typical norm. A lower limit on a gradient tames rarer outliers, and biases more. */
static const double LARGEST_NORM = 4;

static size_t workspace_size(size_t count)
{
    return 1 + 6 * count + 2 * count * count;
}

static size_t indices_size(size_t count)
{
    return 3 + 5 * count;
}

void sot_soap_init(sot_soap *self, sot_pool *pool, const struct sot_dense_kernels *kernels,
                   const sot_matrix *shape)
{
    *self = (sot_soap){.kernels = kernels, .shape = *shape};
    for (int number = ROWS; number <= COLUMNS; number++) {
        const size_t count = number == ROWS ? shape->rows : shape->columns;
        const size_t stride = sot_padded_lanes(count);
        self->sides[number] = (struct sot_soap_side){
            count, stride, SOT_NEW(pool, float, stride *stride),
            SOT_NEW(pool, float, stride *stride), SOT_NEW(pool, float, stride *stride)};
    }
    const size_t longest = sot_max_size(self->sides[ROWS].stride, shape->stride);
    self->momentum = SOT_NEW(pool, float, sot_matrix_size(shape));
    self->squares = SOT_NEW(pool, float, sot_matrix_size(shape));
    for (size_t i = 0; i < SOT_COUNT_OF(self->scratch); i++)
        self->scratch[i] = SOT_NEW(pool, float, longest *longest);
    self->workspace = SOT_NEW(pool, float, workspace_size(longest));
    self->indices = SOT_NEW(pool, int, indices_size(longest));
}

void sot_soap_restored(sot_soap *self)
{
    for (struct sot_soap_side *side = self->sides; side < self->sides + 2; side++)
        self->kernels->transpose(side->axes, side->stride, side->stride, side->stride, side->turned,
                                 side->stride);
}

void sot_soap_reset(sot_soap *self)
{
    for (struct sot_soap_side *side = self->sides; side < self->sides + 2; side++) {
        memset(side->covariance, 0, side->stride * side->stride * sizeof(float));
        memset(side->axes, 0, side->stride * side->stride * sizeof(float));
        for (size_t k = 0; k < side->count; k++)
            side->axes[k * side->stride + k] = 1;
    }
    memset(self->momentum, 0, sot_matrix_size(&self->shape) * sizeof(float));
    memset(self->squares, 0, sot_matrix_size(&self->shape) * sizeof(float));
    self->typical_square = 0;
    sot_soap_restored(self);
}

void sot_soap_describe(sot_soap *self, size_t number, const sot_state_visitor *parent)
{
    char name[32];
    snprintf(name, sizeof name, "soap/%zu", number);
    const sot_state_visitor *visitor = SOT_STATE_GROUP(parent, name);
    for (const struct sot_soap_side *side = self->sides; side < self->sides + 2; side++) {
        const sot_state_visitor *group =
            SOT_STATE_GROUP(visitor, side == self->sides ? "rows" : "columns");
        sot_state_array(group, "covariance", SOT_FIELD_FLOAT32, side->covariance,
                        side->count * side->stride);
        sot_state_array(group, "axes", SOT_FIELD_FLOAT32, side->axes, side->count * side->stride);
    }
    const size_t size = self->shape.rows * self->shape.stride;
    sot_state_array(visitor, "momentum", SOT_FIELD_FLOAT32, self->momentum, size);
    sot_state_array(visitor, "squares", SOT_FIELD_FLOAT32, self->squares, size);
    SOT_STATE_MEMBER(visitor, self, typical_square);
}

/* Multiplies an array of the matrix's shape by a square one of one side, on that side. */
static void turn(const sot_soap *self, int number, const float *square, const float *from,
                 float *to)
{
    const struct sot_soap_side *side = &self->sides[number];
    const size_t stride = self->shape.stride;
    const bool left = number == ROWS;
    sot_dense_multiply(self->kernels, self->shape.rows, side->count,
                       (sot_dense_factor){left ? square : from, side->stride, 1},
                       left ? from : square, stride, to, false);
}

static void scale(float *values, size_t count, float factor)
{
#pragma omp simd
    for (size_t at = 0; at < count; at++)
        values[at] *= factor;
}

static void add_covariances(sot_soap *self, const float *gradient)
{
    const struct sot_soap_side *rows = &self->sides[ROWS];
    const struct sot_soap_side *columns = &self->sides[COLUMNS];
    float *turned = self->scratch[0];
    self->kernels->transpose(gradient, rows->stride, columns->stride, columns->stride, turned,
                             rows->stride);
    sot_dense_multiply(self->kernels, rows->count, columns->count,
                       (sot_dense_factor){gradient, columns->stride, 1}, turned, rows->stride,
                       rows->covariance, true);
    sot_dense_multiply(self->kernels, columns->count, rows->count,
                       (sot_dense_factor){turned, rows->stride, 1}, gradient, columns->stride,
                       columns->covariance, true);
}

/* Takes new axes for one side, and carries the moments over to them. */
static void refresh(sot_soap *self, int number, float kept)
{
    struct sot_soap_side *side = &self->sides[number];
    const size_t size = side->stride * side->stride;
    float *axes = memcpy(self->scratch[0], side->covariance, size * sizeof *axes);
    scale(side->covariance, size, kept);
    sot_blas_enter();
    const lapack_int failure =
        LAPACKE_ssyevd_work(LAPACK_COL_MAJOR, 'V', 'L', (int)side->count, axes, (int)side->stride,
                            self->scratch[1], self->workspace, (int)workspace_size(side->stride),
                            self->indices, (int)indices_size(side->stride));
    sot_blas_leave();
    if (failure != 0)
        return;
    /* New axes by old ones for the rows, and old by new for the columns. */
    float *change = self->scratch[1];
    float *moved = self->workspace;
    self->kernels->transpose(axes, side->stride, side->stride, side->stride, moved, side->stride);
    sot_dense_multiply(self->kernels, side->count, side->count,
                       (sot_dense_factor){number == ROWS ? axes : side->axes, side->stride, 1},
                       number == ROWS ? side->turned : moved, side->stride, change, false);
    memcpy(side->axes, axes, size * sizeof *axes);
    memcpy(side->turned, moved, size * sizeof *axes);
    const size_t bytes = self->shape.rows * self->shape.stride * sizeof(float);
    turn(self, number, change, self->momentum, moved);
    memcpy(self->momentum, moved, bytes);
#pragma omp simd
    for (size_t at = 0; at < side->count * side->stride; at++)
        change[at] *= change[at];
    turn(self, number, change, self->squares, moved);
    memcpy(self->squares, moved, bytes);
}

/* The axes change ever more slowly, and finding them takes as long as several steps. */
static uint64_t refresh_period(uint64_t age)
{
    enum { LONGEST_PERIOD = 64 };
    uint64_t period = 4;
    while (period < LONGEST_PERIOD && period * period < 2 * age)
        period *= 2;
    return period;
}

static void limit_norm(sot_soap *self, uint64_t age, float *gradient)
{
    const size_t size = self->shape.rows * self->shape.stride;
    double square = 0;
#pragma omp simd reduction(+ : square)
    for (size_t at = 0; at < size; at++)
        square += (double)gradient[at] * (double)gradient[at];
    const double most = LARGEST_NORM * LARGEST_NORM * self->typical_square;
    if (most > 0 && square > most) {
        scale(gradient, size, (float)sqrt(most / square));
        square = most;
    }
    self->typical_square +=
        (square - self->typical_square) * fmax(1 / (double)age, 1 - (double)MEMORY);
}

void sot_soap_step(sot_soap *self, uint64_t age, double rate, float *gradient, float *parameters)
{
    limit_norm(self, age, gradient);
    add_covariances(self, gradient);
    const uint64_t period = refresh_period(age);
    for (int number = ROWS; number <= COLUMNS && age % period == 0; number++)
        refresh(self, number, powf(MEMORY, (float)period));

    float *step = self->scratch[0];
    turn(self, ROWS, self->sides[ROWS].axes, gradient, step);
    turn(self, COLUMNS, self->sides[COLUMNS].turned, step, gradient);
    const size_t size = self->shape.rows * self->shape.stride;
    const float fresh = fmaxf(1 / (float)age, 1 - MEMORY);
    /* Directions whose gradients are only rounding stay still. */
    const float least = (float)(1e-10 * self->typical_square / (double)size) + FLT_MIN;
    const float length = (float)-rate;
    const float pull = 1 - MOMENTUM;
    float *momentum = self->momentum;
    float *squares = self->squares;
#pragma omp simd
    for (size_t at = 0; at < size; at++) {
        momentum[at] += pull * (gradient[at] - momentum[at]);
        squares[at] += fresh * (gradient[at] * gradient[at] - squares[at]);
        gradient[at] = length * momentum[at] / sqrtf(squares[at] + least);
    }
    turn(self, ROWS, self->sides[ROWS].turned, gradient, step);
    sot_dense_multiply(self->kernels, self->shape.rows, self->shape.columns,
                       (sot_dense_factor){step, self->shape.stride, 1}, self->sides[COLUMNS].axes,
                       self->shape.stride, parameters, true);
}
