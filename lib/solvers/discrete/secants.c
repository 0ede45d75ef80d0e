#include "lib/solvers/discrete/secants.h"

#include <math.h>
#include <string.h>

/* More secants save passes and cost memory, so small problems keep more. */
enum { FEWEST_SECANTS = 8, SHARED_NUMBERS = 1 << 20 };

sot_secants sot_secants_create(size_t size, const sot_row_kernels *kernels, sot_pool *pool)
{
    const size_t capacity =
        sot_min_size(sot_max_size(SHARED_NUMBERS / size, FEWEST_SECANTS), SOT_MOST_SECANTS);
    return (sot_secants){.kernels = kernels,
                         .size = size,
                         .capacity = capacity,
                         .steps = SOT_NEW(pool, double, capacity *size),
                         .falls = SOT_NEW(pool, double, capacity *size)};
}

void sot_secants_add(sot_secants *secants, double *before, const double *after,
                     double *gradient_before, const double *gradient_after)
{
    const size_t size = secants->size;
    double *step = before;
    double *fall = gradient_before;
    for (size_t i = 0; i < size; i++) {
        step[i] = after[i] - before[i];
        fall[i] -= gradient_after[i];
    }
    const double curvature = secants->kernels->dot(step, fall, size);
    if (!(curvature > DBL_MIN))
        return;
    const size_t slot = secants->added++ % secants->capacity;
    memcpy(secants->steps + slot * size, step, size * sizeof *step);
    memcpy(secants->falls + slot * size, fall, size * sizeof *fall);
    secants->curvatures[slot] = curvature;
}

void sot_secants_largest_falls(const sot_secants *secants, double *falls)
{
    memset(falls, 0, secants->size * sizeof *falls);
    for (size_t slot = 0; slot < sot_min_size(secants->added, secants->capacity); slot++) {
        const double *fall = secants->falls + slot * secants->size;
#pragma omp simd
        for (size_t i = 0; i < secants->size; i++)
            falls[i] = fabs(fall[i]) > falls[i] ? fabs(fall[i]) : falls[i];
    }
}

static size_t slot_of_age(const sot_secants *secants, size_t age)
{
    return (secants->added - 1 - age) % secants->capacity;
}

/* The factor that fits the diagonal estimate to the newest pair. */
static double fitted_scale(const sot_secants *secants, const double *inverse_hessian)
{
    const size_t slot = slot_of_age(secants, 0);
    const double *fall = secants->falls + slot * secants->size;
    double length = 0;
    for (size_t i = 0; i < secants->size; i++)
        length += fall[i] * inverse_hessian[i] * fall[i];
    return fmin(secants->curvatures[slot] / length, 1e3);
}

void sot_secants_direction(const sot_secants *secants, const double *inverse_hessian,
                           const double *gradient, double *direction)
{
    const sot_row_kernels *kernels = secants->kernels;
    const size_t size = secants->size;
    const size_t count = sot_min_size(secants->added, secants->capacity);
    double shares[SOT_MOST_SECANTS];
    memcpy(direction, gradient, size * sizeof *direction);
    for (size_t age = 0; age < count; age++) {
        const size_t slot = slot_of_age(secants, age);
        shares[age] =
            kernels->dot(secants->steps + slot * size, direction, size) / secants->curvatures[slot];
        kernels->add_scaled(direction, -shares[age], secants->falls + slot * size, size);
    }
    const double scale = count > 0 ? fitted_scale(secants, inverse_hessian) : 1;
    for (size_t i = 0; i < size; i++)
        direction[i] *= scale * inverse_hessian[i];
    for (size_t age = count; age-- > 0;) {
        const size_t slot = slot_of_age(secants, age);
        const double share =
            kernels->dot(secants->falls + slot * size, direction, size) / secants->curvatures[slot];
        kernels->add_scaled(direction, shares[age] - share, secants->steps + slot * size, size);
    }
}

void sot_secants_describe(sot_secants *secants, const sot_state_visitor *visitor)
{
    const size_t numbers = secants->capacity * secants->size;
    sot_state_count(visitor, "secants/added", &secants->added);
    sot_state_array(visitor, "secants/steps", SOT_FIELD_FLOAT64, secants->steps, numbers);
    sot_state_array(visitor, "secants/falls", SOT_FIELD_FLOAT64, secants->falls, numbers);
    sot_state_array(visitor, "secants/curvatures", SOT_FIELD_FLOAT64, secants->curvatures,
                    secants->capacity);
}
