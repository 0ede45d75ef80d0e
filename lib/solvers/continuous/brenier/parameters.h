/* Steps move parameters, all at one rate. A weight is its scale times its parameter, or times the
 * exponential of that if it must be positive. */
#ifndef SOT_CONTINUOUS_BRENIER_PARAMETERS_H
#define SOT_CONTINUOUS_BRENIER_PARAMETERS_H

#include "lib/solvers/continuous/brenier/model.h"

typedef struct sot_scaling {
    const sot_model *model;
    float *scales;
    float *gains; /* bring the gradients of all levels to one size */
} sot_scaling;

void sot_scaling_init(sot_scaling *self, sot_pool *pool, const sot_model *model);
/* Call once the model has its levels. */
void sot_scaling_fit(sot_scaling *self);

/* Random units that have no say yet, so that phi = |x|^2 / 2. Waking gives them enough to learn. */
void sot_parameters_draw(const sot_model *model, sot_rng *rng, float *parameters);
void sot_parameters_wake(const sot_model *model, float *parameters);
/* Of one matrix, or of all. */
void sot_matrix_weights(const sot_scaling *self, const sot_matrix *matrix, const float *parameters,
                        float *weights);
void sot_parameters_weights(const sot_scaling *self, const float *parameters, float *weights);
/* Turns one matrix's part of a gradient in the weights into `factor` times one in the parameters.
 */
void sot_matrix_chain(const sot_scaling *self, const sot_matrix *matrix, const float *weights,
                      float factor, float *gradient);

#endif
