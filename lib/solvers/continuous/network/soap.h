/* Adam's steps for one matrix, taken in the eigenbases of its gradient's two covariances (SOAP,
 * Vyas et al. 2024). */
#ifndef SOT_CONTINUOUS_NETWORK_SOAP_H
#define SOT_CONTINUOUS_NETWORK_SOAP_H

#include "lib/core/state.h"
#include "lib/solvers/continuous/network/network.h"

typedef struct sot_soap {
    const struct sot_dense_kernels *kernels;
    sot_matrix shape;
    struct sot_soap_side {
        size_t count, stride;
        float *covariance;
        float *axes;           /* an eigenvector a row */
        float *turned;         /* their transpose */
    } sides[2];                /* of the rows, and of the columns */
    float *momentum, *squares; /* in those bases */
    double typical_square;     /* of the gradient's norm */
    float *scratch[2], *workspace;
    int *indices;
} sot_soap;

void sot_soap_init(sot_soap *self, sot_pool *pool, const struct sot_dense_kernels *kernels,
                   const sot_matrix *shape);
/* Forgets all gradients. */
void sot_soap_reset(sot_soap *self);
void sot_soap_describe(sot_soap *self, size_t number, const sot_state_visitor *parent);
void sot_soap_restored(sot_soap *self);

/* Takes step number `age`, from 1 after a reset, and spoils the gradient. Call it between
 * sot_blas_enter and sot_blas_leave. */
void sot_soap_step(sot_soap *self, uint64_t age, double rate, float *gradient, float *parameters);

#endif
