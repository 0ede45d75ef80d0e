/* Projection on stored directions: a matrix product. */
#include "lib/geometry/cost/cost.h"
#include "lib/kernels/scores.h"
#include "lib/solvers/continuous/features/waves.h"

typedef struct dense {
    size_t dim, count;
    const struct sot_score_kernels *kernels;
    /* One after another for the checkpoint, as the panels' layout depends on the processor. */
    float *directions, *panels;
    double *normals;
} dense;

static sot_status create(sot_pool *pool, size_t dim, size_t count, int threads, void **projection)
{
    (void)threads;
    const dense made = {.dim = dim,
                        .count = count,
                        .kernels = sot_score_kernels_for(sot_isa_chosen(), SOT_PRECISION_SINGLE),
                        .directions = SOT_NEW(pool, float, sot_product(count, dim)),
                        .panels = SOT_NEW(pool, float, sot_product(count, dim)),
                        .normals = SOT_NEW(pool, double, dim)};
    *projection = sot_pool_copy(pool, &made, 1, sizeof made);
    return sot_pool_status(pool);
}

static void pack(dense *self, size_t column)
{
    for (size_t k = 0; k < self->dim; k++)
        self->panels[sot_panel_index(self->kernels->panel_width, self->dim, column, k)] =
            self->directions[column * self->dim + k];
}

static void set_direction(void *projection, size_t column, const double *direction)
{
    dense *self = projection;
    for (size_t k = 0; k < self->dim; k++)
        self->directions[column * self->dim + k] = (float)direction[k];
    pack(self, column);
}

static void draw(void *projection, sot_rng *rng)
{
    dense *self = projection;
    for (size_t column = 0; column < self->count; column++) {
        sot_rng_normals(rng, self->dim, self->normals);
        sot_normalise(self->normals, self->dim);
        set_direction(self, column, self->normals);
    }
}

static void project(void *projection, int worker, const float *inputs, sot_basis_tile tile)
{
    (void)worker;
    const dense *self = projection;
    self->kernels->score(&(sot_score_tile){.form = SOT_SCORE_DOT,
                                           .dim = self->dim,
                                           .rows = tile.rows,
                                           .columns = tile.columns,
                                           .row_points = inputs,
                                           .panels = self->panels,
                                           .scores = tile.values,
                                           .stride = tile.stride});
}

static void describe(void *projection, const sot_state_visitor *visitor)
{
    dense *self = projection;
    sot_state_array(visitor, "directions", SOT_FIELD_FLOAT32, self->directions,
                    self->count * self->dim);
    /* The visit may have loaded them. */
    for (size_t column = 0; column < self->count; column++)
        pack(self, column);
}

/* A longer tile reuses each panel more often, but must fit MOST_TILE_ROWS in waves.c. */
const sot_projection_ops sot_dense_projection = {.create = create,
                                                 .draw = draw,
                                                 .set_direction = set_direction,
                                                 .project = project,
                                                 .describe = describe,
                                                 .long_tile = 12 * SOT_ROW_GROUP};
