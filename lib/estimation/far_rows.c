#include "lib/estimation/far_rows.h"

#include "lib/geometry/cost/cost.h"

#include <math.h>

/* Rows that are drawn so often show in the standard error. More errs towards wide error bars. */
static const double MANY_DRAWS = 100;

bool sot_far_rows_cover(const sot_far_rows *far, const double *point, size_t dim)
{
    double square = 0;
    for (size_t k = 0; far->kept.count > 0 && k < dim; k++)
        square += (point[k] - far->centre[k]) * (point[k] - far->centre[k]);
    return far->kept.count > 0 && square >= far->kept_square;
}

sot_far_control sot_far_rows_control(const sot_far_rows *far, const sot_problem *problem,
                                     const sot_cloud *samples, const double *partners)
{
    /* A far row meets the other side's extremes, so many times further out than two samples lie
     * apart. */
    const double to_extremes = 4;
    const sot_ground_cost *cost = &problem->cost;
    const size_t dim = problem->dim;
    const double central[] = {sot_cost_between(cost, far->centre, partners, dim),
                              sot_cost_between(cost, far->centre, partners + dim, dim)};
    sot_far_control control = {0};
    double unexplained = 0;
    for (size_t i = 0; i < far->kept.count; i++) {
        const double *row = far->kept.points + i * dim;
        const double first = sot_cost_between(cost, row, partners, dim) - central[0];
        const double second = sot_cost_between(cost, row, partners + dim, dim) - central[1];
        control.correction += far->kept.weights[i] * first;
        unexplained += far->kept.weights[i] * to_extremes * fabs(first - second);
    }
    control.explained = fmax(1 - unexplained / (fabs(control.correction) + DBL_MIN), 0);
    for (size_t i = 0; i < samples->count; i++) {
        const double *point = samples->points + i * dim;
        if (!sot_far_rows_cover(far, point, dim))
            continue;
        control.drawn++;
        control.correction -=
            (sot_cost_between(cost, point, partners, dim) - central[0]) / (double)samples->count;
    }
    return control;
}

double sot_far_rows_bias(const sot_far_rows *far, size_t shells, const sot_ground_cost *cost,
                         double samples)
{
    double bias = 0;
    for (size_t shell = 0; far->centre && !sot_cost_is_supplied(cost) && shell < shells; shell++) {
        const double weight = far->shell_weights[shell];
        if (weight == 0)
            continue;
        const double ends[] = {1, 1 + sqrt(ldexp(M_SQRT2 * far->inner_square, (int)shell))};
        bias += sot_cost_between(cost, ends, ends + 1, 1) * exp(-samples * weight / MANY_DRAWS) *
                fmin(weight, sqrt(weight / fmax(samples, 1)));
    }
    return bias;
}
