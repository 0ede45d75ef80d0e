/* Costs one pair at a time, in plain double precision, and the scale they set for epsilon. */
#ifndef SOT_GEOMETRY_COST_COST_H
#define SOT_GEOMETRY_COST_COST_H

#include "lib/core/problem.h"

double sot_dot(const double *a, const double *b, size_t dim);
/* The Euclidean norm, without overflow or underflow on the way. */
double sot_norm(const double *point, size_t dim);

/* The cosine cost of a zero vector is 1. */
double sot_cost_between(const sot_ground_cost *cost, const double *row, const double *column,
                        size_t dim);

/* Adds `factor` times the gradient of a built-in cost in `point`. Where there is none, as at a
 * kink, the part in question counts as 0. */
void sot_cost_add_gradient(const sot_ground_cost *cost, const double *point, const double *other,
                           size_t dim, double factor, double *gradient);

/* The weighted mean of a cloud; its weights may be NULL for equal ones. */
void sot_cloud_centre(const sot_cloud *cloud, size_t dim, double *centre);

/* The cost whose rows are the points of `side`. */
static inline sot_ground_cost sot_cost_from(sot_ground_cost cost, sot_side side)
{
    return side == SOT_SOURCE ? cost : sot_cost_transposed(cost);
}

static inline bool sot_cost_is_supplied(const sot_ground_cost *cost)
{
    return cost->kind == SOT_COST_MATRIX || cost->kind == SOT_COST_CALLBACK;
}

/* The bound from which supplied costs are huge: so far above all the others that they stand for
 * "forbidden". It is INFINITY for a built-in cost. */
sot_status sot_cost_huge(const sot_ground_cost *cost, size_t dim, const sot_cloud *rows,
                         const sot_cloud *columns, double *huge);

/* The standard deviation of the costs short of huge, under the product of the two clouds (whose
 * weights may be NULL): exact for small clouds and for the squared distance in few dimensions, else
 * from a fixed sample of pairs. Where all costs are equal it is their size, or 1, so that it can
 * always serve as a scale.
 */
sot_status sot_cost_spread(const sot_ground_cost *cost, size_t dim, const sot_cloud *rows,
                           const sot_cloud *columns, double *spread);

/* --epsilon, or else --relative-epsilon (default 0.05) times the spread. */
double sot_epsilon_for(const sot_options *options, double spread);

#endif
