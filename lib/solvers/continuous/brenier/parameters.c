/* A unit at level l adds l^2 h to phi. It reads an axis of level s with a weight near
 * s / max(s, l)^2, and so moves the images along it by no more than s. Noise in the steps then
 * does not swamp a small axis, and some units are fine enough to shape it. */
#include "lib/solvers/continuous/brenier/parameters.h"

#include <math.h>
#include <string.h>

/* How fast each kind of weight moves beside the logarithm of a positive one; those on the point
 * over the root of the dimension. Faster ones form sharp creases sooner, and leave more noise. */
static const double POINT_PACE = 4.5, BIAS_PACE = 2, SHIFT_PACE = 0.6, QUADRATIC_PACE = 0.1,
                    GUIDE_PACE = 0.15;

/* The sizes of the network and of Q in the first phi. A larger network has less far to grow, and
 * starts further from the map between the Gaussian fits. */
static const double FIRST_SHARE = 0.3, FIRST_ROOT = 0.9;

void sot_scaling_init(sot_scaling *self, sot_pool *pool, const sot_model *model)
{
    *self =
        (sot_scaling){model, SOT_NEW(pool, float, model->size), SOT_NEW(pool, float, model->size)};
}

/* Every other unit is at level 1, and the rest are dealt to the axes. */
static double unit_level(const sot_model *model, size_t unit)
{
    const size_t units = sot_max_size(model->potential.units, 1);
    const double level = (double)model->levels[unit * model->dim / units];
    return unit % 2 == 0 || level == 0 ? 1 : level;
}

static void set_entry(sot_scaling *self, size_t at, double scale, double level)
{
    self->scales[at] = (float)scale;
    self->gains[at] = level > 0 ? (float)(1 / (level * level)) : 0;
}

/* The paces are of the weights on the point, and on the constant. */
static void scale_row(sot_scaling *self, const sot_matrix *matrix, size_t row, double level,
                      const double paces[2])
{
    const sot_model *model = self->model;
    size_t at = matrix->offset + row * matrix->stride;
    for (size_t k = 0; k < model->dim; k++) {
        const double axis = (double)model->levels[k];
        const double larger = fmax(fmax(axis, level), DBL_EPSILON);
        set_entry(self, at++, paces[0] * axis / (larger * larger), fmin(axis, level));
    }
    set_entry(self, at++, paces[1], level);
    for (size_t unit = 0; unit < matrix->columns - matrix->signed_columns; unit++) {
        const double lower = fmin(unit_level(model, unit), level);
        set_entry(self, at++, lower * lower / (level * level), lower);
    }
}

/* The guide reads each axis, and writes it, in units of its level. */
static void scale_guide(sot_scaling *self, const sot_matrix *matrix, bool is_output)
{
    const sot_model *model = self->model;
    for (size_t row = 0; row < matrix->rows; row++)
        for (size_t column = 0; column < matrix->columns; column++) {
            const double read = column < model->dim ? (double)model->levels[column] : 1;
            const double written = is_output ? (double)model->levels[row] : 1;
            set_entry(self, matrix->offset + row * matrix->stride + column,
                      read > 0 ? GUIDE_PACE * written / read : 0, 1);
        }
}

void sot_scaling_fit(sot_scaling *self)
{
    const sot_model *model = self->model;
    const sot_network *potential = &model->potential;
    const double paces[] = {POINT_PACE / sqrt((double)model->dim), BIAS_PACE};
    for (size_t layer = 0; layer < potential->depth; layer++)
        for (size_t unit = 0; unit < potential->units; unit++)
            scale_row(self, &potential->layers[layer], unit, unit_level(model, unit), paces);
    scale_row(self, &potential->layers[potential->depth], 0, 1, (double[]){SHIFT_PACE, 0});
    for (size_t k = 0; k < model->dim; k++) {
        const double level = (double)model->levels[k];
        scale_row(self, &potential->quadratic, k, level,
                  (double[]){QUADRATIC_PACE * level, QUADRATIC_PACE * level});
    }
    for (size_t layer = 0; layer <= model->guide.depth; layer++)
        scale_guide(self, &model->guide.layers[layer], layer == model->guide.depth);
}

/* In few dimensions sharp creases can be placed at once; in many, the units would saturate. */
static double first_sharpness(const sot_model *model)
{
    return fmax(4 / sqrt((double)model->dim), 1);
}

static void set_output(const sot_model *model, double log_weight, double root, float *parameters)
{
    const sot_network *potential = &model->potential;
    const sot_matrix *output = &potential->layers[potential->depth];
    for (size_t column = output->signed_columns; column < output->columns; column++)
        parameters[output->offset + column] = (float)log_weight;
    for (size_t k = 0; k < model->dim; k++)
        parameters[potential->quadratic.offset + k * potential->quadratic.stride + k] =
            (float)(root / QUADRATIC_PACE);
}

void sot_parameters_draw(const sot_model *model, sot_rng *rng, float *parameters)
{
    const sot_network *potential = &model->potential;
    const double sharpness = first_sharpness(model);
    const sot_matrix_law hidden = {sharpness / POINT_PACE, sharpness / BIAS_PACE, 0.5,
                                   -log((double)potential->units)};
    for (size_t layer = 0; layer < potential->depth; layer++)
        sot_network_draw(potential, layer, hidden, rng, parameters);
    set_output(model, log(DBL_EPSILON), sqrt(1 - (double)SOT_LEAST_CURVATURE), parameters);

    const sot_network *guide = &model->guide;
    const sot_matrix_law plain = {1 / (GUIDE_PACE * sqrt((double)model->dim)), 0.5 / GUIDE_PACE,
                                  1 / (GUIDE_PACE * sqrt((double)guide->units)), 0};
    for (size_t layer = 0; layer < guide->depth; layer++)
        sot_network_draw(guide, layer, plain, rng, parameters);
}

void sot_parameters_wake(const sot_model *model, float *parameters)
{
    const double weight = FIRST_SHARE * (double)model->dim /
                          ((double)model->potential.units * first_sharpness(model));
    set_output(model, log(weight), FIRST_ROOT, parameters);
}

void sot_matrix_weights(const sot_scaling *self, const sot_matrix *matrix, const float *parameters,
                        float *weights)
{
    for (size_t row = 0; row < matrix->rows; row++) {
        const size_t first = matrix->offset + row * matrix->stride;
        if (matrix->signed_columns < matrix->columns)
            self->model->potential.kernels->exponentials(parameters + first, matrix->stride,
                                                         weights + first);
        memcpy(weights + first, parameters + first, matrix->signed_columns * sizeof *weights);
        const float *scales = self->scales;
#pragma omp simd
        for (size_t at = first; at < first + matrix->stride; at++)
            weights[at] *= scales[at];
    }
}

void sot_parameters_weights(const sot_scaling *self, const float *parameters, float *weights)
{
    for (size_t i = 0; i < self->model->matrices_count; i++)
        sot_matrix_weights(self, &self->model->matrices[i], parameters, weights);
}

void sot_matrix_chain(const sot_scaling *self, const sot_matrix *matrix, const float *weights,
                      float factor, float *gradient)
{
    const float *gains = self->gains;
    const float *scales = self->scales;
    for (size_t row = 0; row < matrix->rows; row++) {
        const size_t first = matrix->offset + row * matrix->stride;
#pragma omp simd
        for (size_t at = first; at < first + matrix->signed_columns; at++)
            gradient[at] *= factor * gains[at] * scales[at];
#pragma omp simd
        for (size_t at = first + matrix->signed_columns; at < first + matrix->columns; at++)
            gradient[at] *= factor * gains[at] * weights[at];
    }
}
