#include "lib/solvers/continuous/network/network.h"

#include <string.h>

static sot_matrix lay_out_matrix(size_t rows, size_t columns, size_t signed_columns, size_t *size)
{
    const sot_matrix matrix = {*size, rows, columns, sot_padded_lanes(columns), signed_columns};
    *size += sot_matrix_size(&matrix);
    return matrix;
}

void sot_network_lay_out(sot_network *network, size_t *size)
{
    const size_t head = network->dim + 1;

    for (size_t layer = 0; layer <= network->depth; layer++) {
        const size_t columns = layer > 0 ? head + network->units : head;
        network->layers[layer] =
            lay_out_matrix(layer < network->depth ? network->units : network->outputs, columns,
                           network->convex ? head : columns, size);
    }
    network->quadratic = lay_out_matrix(network->convex ? network->dim : 0, head, head, size);
}

void sot_network_draw(const sot_network *network, size_t layer, sot_matrix_law law, sot_rng *rng,
                      float *entries)
{
    const sot_matrix *matrix = &network->layers[layer];
    const size_t dim = network->dim;
    for (size_t row = 0; row < matrix->rows; row++)
        for (size_t column = 0; column < matrix->columns; column++) {
            double drawn = 0;
            sot_rng_normals(rng, 1, &drawn);
            drawn *= column < dim ? law.point : column == dim ? law.constant : law.units;
            entries[matrix->offset + row * matrix->stride + column] =
                (float)(column > dim ? law.units_mean + drawn : drawn);
        }
}

static float *new_tile(sot_pool *pool, size_t rows)
{
    return SOT_NEW(pool, float, sot_product(sot_padded_lanes(rows), SOT_TILE));
}

void sot_tape_init(sot_tape *tape, sot_pool *pool, const sot_network *network)
{
    for (size_t layer = 0; layer <= network->depth; layer++) {
        const sot_matrix *matrix = &network->layers[layer];
        tape->inputs[layer] = new_tile(pool, matrix->columns);
        tape->slopes[layer] = new_tile(pool, matrix->rows);
        tape->derivatives[layer] = new_tile(pool, matrix->rows);
    }
    tape->output = tape->derivatives[network->depth];
    tape->roots = new_tile(pool, network->quadratic.rows);
    tape->turned = new_tile(pool, network->layers[network->depth].columns);
}

static void multiply_tile(const sot_network *network, const sot_tape *tape, sot_dense_product job)
{
    job.columns = sot_padded_lanes(tape->count);
    job.right_stride = job.product_stride = SOT_TILE;
    network->kernels->multiply(&job);
}

static void apply(const sot_network *network, const sot_tape *tape, const sot_matrix *matrix,
                  const float *weights, const float *inputs, float *outputs)
{
    multiply_tile(network, tape,
                  (sot_dense_product){.rows = matrix->rows,
                                      .inner = matrix->columns,
                                      .left = {weights + matrix->offset, matrix->stride, 1},
                                      .right = inputs,
                                      .product = outputs});
}

static sot_dense_units units_of(const sot_network *network, const sot_tape *tape, size_t layer,
                                float *values)
{
    return (sot_dense_units){network->units, sot_padded_lanes(tape->count), SOT_TILE, values,
                             tape->slopes[layer]};
}

/* The lanes past the last point hold zeros. */
static void fill_head(const sot_network *network, const float *points, size_t count, float *head)
{
    for (size_t k = 0; k < network->dim; k++) {
        memcpy(head + k * SOT_TILE, points + k * SOT_TILE, SOT_TILE * sizeof *head);
        for (size_t p = count; p < sot_padded_lanes(count); p++)
            head[k * SOT_TILE + p] = 0;
    }
    for (size_t p = 0; p < SOT_TILE; p++)
        head[network->dim * SOT_TILE + p] = 1;
}

void sot_network_run(const sot_network *network, const float *weights, const float *points,
                     size_t count, sot_tape *tape)
{
    const size_t head = (network->dim + 1) * SOT_TILE;
    const size_t last = network->depth;
    tape->count = count;
    fill_head(network, points, count, tape->inputs[0]);
    for (size_t layer = 0; layer <= last; layer++) {
        float *values = layer < last ? tape->inputs[layer + 1] + head : tape->output;
        apply(network, tape, &network->layers[layer], weights, tape->inputs[layer], values);

        if (layer == last)
            break;
        network->kernels->activate(units_of(network, tape, layer, values));
        memcpy(tape->inputs[layer + 1], tape->inputs[0], head * sizeof(float));
    }
    apply(network, tape, &network->quadratic, weights, tape->inputs[0], tape->roots);
    float *output = tape->output;
    for (size_t k = 0; k < network->quadratic.rows; k++) {
        const float *roots = tape->roots + k * SOT_TILE;
#pragma omp simd
        for (size_t p = 0; p < sot_padded_lanes(count); p++)
            output[p] += roots[p] * roots[p] / 2;
    }
}

/* The transpose of some columns of a matrix, times the derivatives by its rows. */
static sot_dense_product pulled(const sot_matrix *matrix, const float *weights, size_t first,
                                size_t count, const float *derivatives)
{
    return (sot_dense_product){.rows = count,
                               .inner = matrix->rows,
                               .left = {weights + matrix->offset + first, 1, matrix->stride},
                               .right = derivatives};
}

static void pass_back(const sot_network *network, const float *weights, sot_tape *tape)
{
    for (size_t layer = network->depth; layer-- > 0;) {
        sot_dense_product job = pulled(&network->layers[layer + 1], weights, network->dim + 1,
                                       network->units, tape->derivatives[layer + 1]);
        job.product = tape->derivatives[layer];
        multiply_tile(network, tape, job);
        network->kernels->pull_back(units_of(network, tape, layer, tape->derivatives[layer]));
    }
}

static void add_pulled(const sot_network *network, const sot_tape *tape, sot_dense_product job,
                       float *gradients)
{
    job.product = gradients;
    job.adds = true;
    multiply_tile(network, tape, job);
}

void sot_network_add_gradients(const sot_network *network, const float *weights, sot_tape *tape,
                               float *gradients)
{
    const size_t dim = network->dim;
    for (size_t p = 0; p < SOT_TILE; p++)
        tape->output[p] = 1;
    pass_back(network, weights, tape);
    for (size_t layer = 0; layer <= network->depth; layer++)
        add_pulled(network, tape,
                   pulled(&network->layers[layer], weights, 0, dim, tape->derivatives[layer]),
                   gradients);
    add_pulled(network, tape, pulled(&network->quadratic, weights, 0, dim, tape->roots), gradients);
}

/* The tape holds the transpose of the matrix's inputs. */
static void weigh_matrix(const sot_network *network, const sot_tape *tape, const sot_matrix *matrix,
                         const float *derivatives, bool adds, float *gradient)
{
    sot_dense_multiply(network->kernels, matrix->rows, tape->count,
                       (sot_dense_factor){derivatives, SOT_TILE, 1}, tape->turned, matrix->stride,
                       gradient + matrix->offset, adds);
}

void sot_network_weigh(const sot_network *network, const float *weights, sot_tape *tape, bool adds,
                       float *gradient)
{
    for (size_t k = 0; k < network->quadratic.rows; k++)
#pragma omp simd
        for (size_t p = 0; p < tape->count; p++)
            tape->roots[k * SOT_TILE + p] *= tape->output[p];
    pass_back(network, weights, tape);
    for (size_t layer = network->depth + 1; layer-- > 0;) {
        const sot_matrix *matrix = &network->layers[layer];
        network->kernels->transpose(tape->inputs[layer], matrix->stride, tape->count, SOT_TILE,
                                    tape->turned, matrix->stride);
        weigh_matrix(network, tape, matrix, tape->derivatives[layer], adds, gradient);
    }
    weigh_matrix(network, tape, &network->quadratic, tape->roots, adds, gradient);
}
