/* The learnt part of one potential: a polynomial plus features, and its coefficients. */
#ifndef SOT_CONTINUOUS_FEATURES_EXPANSION_H
#define SOT_CONTINUOUS_FEATURES_EXPANSION_H

#include "lib/solvers/continuous/features/features.h"

typedef struct sot_expansion {
    size_t dim, size;
    /* Waves with the polynomial, and perhaps a grid. Beside a grid the waves are few and long:
     * they carry the trend into the tails, where the grid learns slowly, and beyond its edges. */
    sot_features *parts[2];
    size_t parts_count;
    double *iterate, *average, *velocity, *direction;
} sot_expansion;

/* The map and the number of features that the options ask for, or the best for the dimension. */
sot_feature_map sot_feature_map_for(const sot_options *options, size_t dim);
size_t sot_feature_count_for(const sot_options *options, size_t dim);

sot_status sot_expansion_init(sot_expansion *self, sot_pool *pool, const sot_problem *problem);
sot_status sot_expansion_fit(sot_expansion *self, const sot_feature_pilot *pilot);
void sot_expansion_describe(sot_expansion *self, const sot_state_visitor *visitor);

/* About how many coefficients the samples act on. */
size_t sot_expansion_freedom(const sot_expansion *self);

/* Sets the coefficients so that the waves and polynomial are close to `targets` at the inputs. */
sot_status sot_expansion_regress(sot_expansion *self, const sot_feature_pilot *pilot,
                                 const double *targets);

/* Adds the average's values, and the iterate's unless `iterate_values` is NULL. */
void sot_expansion_evaluate(const sot_expansion *self, const float *inputs, size_t count,
                            double *average_values, double *iterate_values);
void sot_expansion_gradient(const sot_expansion *self, const float *inputs, const double *residuals,
                            size_t count, double *gradient);

typedef struct sot_move {
    double length;   /* what the gradient is multiplied by */
    double momentum; /* the share of the velocity that is kept */
    double blend;    /* the new iterate's share in the average */
} sot_move;

void sot_expansion_move(sot_expansion *self, const double *gradient, sot_move move);

#endif
