/* A network of a few layers, evaluated and differentiated on a tile of points:
 *
 *     h_l = activation(M_l (x, 1, h_l-1)),   output = M (x, 1, h_last) + |Q (x, 1)|^2 / 2.
 *
 * It is convex in x if the weights on each h are positive (Amos et al. 2017). Only such a network
 * has a Q. */
#ifndef SOT_CONTINUOUS_NETWORK_NETWORK_H
#define SOT_CONTINUOUS_NETWORK_NETWORK_H

#include "lib/core/memory.h"
#include "lib/kernels/dense.h"

/* A tile holds a row of this many numbers for each coordinate: one for each point. More would leave
 * the cache, and fewer would not fill the registers. */
enum { SOT_TILE = 64, SOT_MOST_LAYERS = 4 };

/* A part of a vector of weights. Rows and columns are padded with zeros to whole vectors. */
typedef struct sot_matrix {
    size_t offset, rows, columns, stride;
    size_t signed_columns; /* those after them are positive */
} sot_matrix;

typedef struct sot_network {
    const struct sot_dense_kernels *kernels;
    size_t dim, depth, units, outputs;
    bool convex;                        /* it must then have one output */
    sot_matrix layers[SOT_MOST_LAYERS]; /* the output's is number `depth` */
    sot_matrix quadratic;
} sot_network;

/* What a run leaves for the pass back. */
typedef struct sot_tape {
    size_t count;
    float *inputs[SOT_MOST_LAYERS], *slopes[SOT_MOST_LAYERS];
    float *derivatives[SOT_MOST_LAYERS]; /* by each layer's rows */
    float *output, *roots;
    float *turned; /* a transpose of inputs */
} sot_tape;

static inline size_t sot_padded_lanes(size_t count)
{
    return sot_round_up(count, SOT_DENSE_LANES);
}

static inline size_t sot_matrix_size(const sot_matrix *matrix)
{
    return sot_padded_lanes(matrix->rows) * matrix->stride;
}

/* Places the matrices from *size on, and adds to it. */
void sot_network_lay_out(sot_network *network, size_t *size);
/* The normal law of a matrix's first entries: their deviations on the point, the constant and the
 * units, and the mean of the last. */
typedef struct sot_matrix_law {
    double point, constant, units, units_mean;
} sot_matrix_law;

void sot_network_draw(const sot_network *network, size_t layer, sot_matrix_law law, sot_rng *rng,
                      float *entries);

void sot_tape_init(sot_tape *tape, sot_pool *pool, const sot_network *network);

/* Leaves a tile of outputs in tape->output. */
void sot_network_run(const sot_network *network, const float *weights, const float *points,
                     size_t count, sot_tape *tape);
/* Either may follow a run, once. The first is for a convex network, and adds the gradients in the
 * points. The second takes tape->output as a loss's derivatives by it, and gives the gradient in
 * the weights. */
void sot_network_add_gradients(const sot_network *network, const float *weights, sot_tape *tape,
                               float *gradients);
void sot_network_weigh(const sot_network *network, const float *weights, sot_tape *tape, bool adds,
                       float *gradient);

#endif
