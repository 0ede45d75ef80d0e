#include "lib/solvers/continuous/brenier/conjugate.h"

#include <math.h>
#include <string.h>

/* Steps that are remembered. More save evaluations of the network, and take longer to apply. */
enum { MEMORY = 4 };
/* The rows of the state. A scalar has one; a vector, which follows them, one for each coordinate.
 */
enum { VALUE, SCALE, REACH, SIZE, INVERSE_PRODUCTS, SCALARS = INVERSE_PRODUCTS + MEMORY };
enum { TRIAL, TRIAL_SLOPE, TARGET, POINT, SLOPE, STEPS, CHANGES, VECTORS = STEPS + 2 * MEMORY };
/* The squared length of the next step is limited to so many times that of one which is taken, or
 * refused. Nearer 1, the limit takes more steps to adapt, and overshoots less. */
static const float WIDENING = 4, NARROWING = 0.15F;
/* Of the size of a value. Smaller differences are rounding, and the slopes decide. */
static const float ROUNDING = 4e-6F;
/* The same for a squared slope. */
static const float LEAST_RESIDUAL = 1e-12F;

/* The searches that go on are in the first lanes. Each minimises phi(x) - x.y. */
typedef struct searches {
    const sot_conjugate_request *request;
    float *rows;
    const float *emphases;
    size_t dim, count;
    uint8_t owners[SOT_TILE];
} searches;

#define EACH_SEARCH(p) _Pragma("omp simd") for (size_t p = 0; (p) < self->count; (p)++)

static float *scalar(const searches *self, size_t which)
{
    return self->rows + which * SOT_TILE;
}

static float *vector(const searches *self, size_t which)
{
    return self->rows + (SCALARS + which * self->dim) * SOT_TILE;
}

static void dot(const searches *self, const float *a, const float *b, float *products)
{
    memset(products, 0, SOT_TILE * sizeof *products);
    for (size_t k = 0; k < self->dim * SOT_TILE; k += SOT_TILE)
        EACH_SEARCH (p)
            products[p] += a[k + p] * b[k + p];
}

/* to = base + factors * along */
static void move(const searches *self, const float *base, const float *factors, const float *along,
                 float *to)
{
    for (size_t k = 0; k < self->dim * SOT_TILE; k += SOT_TILE)
        EACH_SEARCH (p)
            to[k + p] = base[k + p] + factors[p] * along[k + p];
}

static void subtract(const searches *self, const float *from, const float *taken, float *to)
{
    for (size_t k = 0; k < self->dim * SOT_TILE; k += SOT_TILE)
        EACH_SEARCH (p)
            to[k + p] = from[k + p] - taken[k + p];
}

void sot_conjugate_init(sot_conjugate *self, sot_pool *pool, const sot_model *model)
{
    self->model = model;
    self->rows = SOT_NEW(pool, float, (SCALARS + VECTORS * model->dim) * SOT_TILE);
    sot_tape_init(&self->tape, pool, &model->potential);
}

static void evaluate(sot_conjugate *solver, const searches *self, const float *points,
                     float *values, float *slopes)
{
    float products[SOT_TILE];
    sot_model_evaluate(solver->model, self->request->weights, points, self->count, &solver->tape,
                       values, slopes);
    dot(self, points, vector(self, TARGET), products);
    EACH_SEARCH (p)
        values[p] -= products[p];
    subtract(self, slopes, vector(self, TARGET), slopes);
}

/* The two-loop recursion, after `steps` steps. */
static void propose(const searches *self, size_t steps)
{
    const size_t known = sot_min_size(steps, MEMORY);
    float *direction = vector(self, TRIAL);
    float shares[MEMORY][SOT_TILE];
    float factors[SOT_TILE];
    memcpy(direction, vector(self, SLOPE), self->dim * SOT_TILE * sizeof *direction);
    for (size_t age = 0; age < known; age++) {
        const size_t slot = (steps - 1 - age) % MEMORY;
        dot(self, vector(self, STEPS + 2 * slot), direction, shares[age]);
        EACH_SEARCH (p)
            shares[age][p] *= -scalar(self, INVERSE_PRODUCTS + slot)[p];
        move(self, direction, shares[age], vector(self, CHANGES + 2 * slot), direction);
    }
    for (size_t k = 0; k < self->dim * SOT_TILE; k += SOT_TILE)
        EACH_SEARCH (p)
            direction[k + p] *= scalar(self, SCALE)[p];
    for (size_t age = known; age-- > 0;) {
        const size_t slot = (steps - 1 - age) % MEMORY;
        dot(self, vector(self, CHANGES + 2 * slot), direction, factors);
        EACH_SEARCH (p)
            factors[p] = -shares[age][p] - factors[p] * scalar(self, INVERSE_PRODUCTS + slot)[p];
        move(self, direction, factors, vector(self, STEPS + 2 * slot), direction);
    }
    dot(self, direction, direction, factors);
    EACH_SEARCH (p)
        factors[p] =
            factors[p] > scalar(self, REACH)[p] ? -sqrtf(scalar(self, REACH)[p] / factors[p]) : -1;
    move(self, vector(self, POINT), factors, direction, direction);
}

/* A step that is refused still shows the curvature, since the function is convex. */
static void judge_trials(const searches *self, size_t slot, const float *values)
{
    float *step = vector(self, STEPS + 2 * slot);
    float *change = vector(self, CHANGES + 2 * slot);
    float products[SOT_TILE];
    float squares[SOT_TILE];
    float lengths[SOT_TILE];
    float descents[SOT_TILE];
    float taken[SOT_TILE];
    subtract(self, vector(self, TRIAL), vector(self, POINT), step);
    subtract(self, vector(self, TRIAL_SLOPE), vector(self, SLOPE), change);
    dot(self, step, change, products);
    dot(self, change, change, squares);
    dot(self, step, step, lengths);
    dot(self, step, vector(self, SLOPE), descents);
    float *value = scalar(self, VALUE);
    for (size_t p = 0; p < self->count; p++) {
        const bool curved = products[p] > FLT_MIN && squares[p] > FLT_MIN && squares[p] < INFINITY;
        scalar(self, INVERSE_PRODUCTS + slot)[p] = curved ? 1 / products[p] : 0;
        scalar(self, SCALE)[p] = curved ? sqrtf(lengths[p] / squares[p]) : scalar(self, SCALE)[p];
        const float noise = ROUNDING * (fabsf(value[p]) + (float)self->dim);
        const float rise = values[p] - value[p];
        taken[p] = rise < -noise || (rise < noise && 2 * descents[p] + products[p] < 0) ? 1 : 0;
        value[p] = taken[p] > 0 ? values[p] : value[p];
        float *reach = scalar(self, REACH) + p;
        *reach = taken[p] > 0 ? fmaxf(WIDENING * lengths[p], *reach) : NARROWING * lengths[p];
    }
    for (size_t which = 0; which < 2; which++) {
        float *kept = vector(self, POINT + which);
        const float *tried = vector(self, TRIAL + which);
        for (size_t k = 0; k < self->dim * SOT_TILE; k += SOT_TILE)
            EACH_SEARCH (p) {
                const float old = kept[k + p];
                const float new = tried[k + p];
                kept[k + p] = taken[p] > 0 ? new : old;
            }
    }
}

/* Hands over the searches that have arrived, or all. Their points have been evaluated: one more
 * step, unchecked, may land far up a wall, which learning would then raise without end. */
static void retire(searches *self, size_t steps, bool all)
{
    const sot_conjugate_request *request = self->request;
    float residuals[SOT_TILE];
    float emphasised[SOT_TILE] = {0};
    const float *slope = vector(self, SLOPE);
    dot(self, slope, slope, residuals);
    for (size_t k = 0; k < self->dim; k++)
        EACH_SEARCH (p)
            emphasised[p] += self->emphases[k] * slope[k * SOT_TILE + p] * slope[k * SOT_TILE + p];
    const float *unused = vector(self, STEPS + 2 * sot_min_size(steps, MEMORY));
    for (size_t p = self->count; p-- > 0;) {
        const bool arrived = emphasised[p] <= request->tolerance * scalar(self, SIZE)[p] ||
                             residuals[p] <= LEAST_RESIDUAL * scalar(self, SIZE)[p];
        if (!arrived && !all)
            continue;
        const size_t owner = self->owners[p];
        const float *found = vector(self, POINT);
        for (size_t k = 0; k < self->dim * SOT_TILE; k += SOT_TILE)
            request->maximisers[k + owner] = found[k + p];
        if (request->bounds)
            request->bounds[owner] = (double)residuals[p] / (2 * (double)SOT_LEAST_CURVATURE) -
                                     (double)scalar(self, VALUE)[p];
        const size_t last = --self->count;
        self->owners[p] = self->owners[last];
        for (float *row = self->rows; row < vector(self, TRIAL); row += SOT_TILE)
            row[p] = row[last];
        for (float *row = vector(self, TARGET); p < last && row < unused; row += SOT_TILE)
            row[p] = row[last];
    }
}

size_t sot_conjugate_solve(sot_conjugate *solver, const sot_conjugate_request *request)
{
    searches all = {request,        solver->rows, solver->model->emphases, solver->model->dim,
                    request->count, {0}};
    searches *self = &all;
    const size_t bytes = self->dim * SOT_TILE * sizeof(float);
    memcpy(vector(self, TARGET), request->points, bytes);
    memcpy(vector(self, POINT), request->maximisers, bytes);
    dot(self, request->points, request->points, scalar(self, SIZE));
    for (size_t p = 0; p < self->count; p++) {
        self->owners[p] = (uint8_t)p;
        scalar(self, SCALE)[p] = 1;
        scalar(self, SIZE)[p] += (float)self->dim;
        scalar(self, REACH)[p] = scalar(self, SIZE)[p];
    }
    evaluate(solver, self, vector(self, POINT), scalar(self, VALUE), vector(self, SLOPE));
    for (size_t steps = 0;; steps++) {
        retire(self, steps, false);
        if (self->count == 0 || steps == request->most_steps)
            break;
        propose(self, steps);
        float values[SOT_TILE];
        evaluate(solver, self, vector(self, TRIAL), values, vector(self, TRIAL_SLOPE));
        judge_trials(self, steps % MEMORY, values);
    }
    const size_t unfinished = self->count;
    retire(self, 0, true);
    return unfinished;
}
