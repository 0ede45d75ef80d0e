/* Kernel SGD: Algorithm 3 of Genevay et al. (2016), with the clip of their Proposition 5.1.
 * Every sample adds a term to both potentials, so k samples cost O(k^2). */
#include "lib/core/options.h"
#include "lib/geometry/cost/cost.h"
#include "lib/kernels/basis.h"
#include "lib/solvers/continuous/estimates.h"
#include "lib/solvers/continuous/mapping.h"
#include "lib/solvers/continuous/pilot.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* Samples are taken in blocks only to spread the old terms over threads, and to measure. A larger
 * block shares out better, but the terms within it are summed on one thread. */
enum { BLOCK = 250, PANEL = SOT_BUMP_PANEL };
enum { PILOT = 4 * BLOCK };      /* more steady the scales, and delay the first report */
enum { DEFAULT_TERMS = 250000 }; /* more lower the error, in time that grows as their square */

typedef struct bumps {
    double *origin;
    void *centres; /* in panels, scaled so that the kernel is 2^-|a - b|^2 */
    void *inputs;  /* the block at hand, scaled alike */
    double *values;
    size_t saved_centres;
    double *scales, *coordinates; /* one over each axis's deviation, and the block times them */
} bumps;

typedef struct kernel_sgd {
    sot_pool pool;
    const sot_problem *problem;
    const struct sot_basis_kernels *kernels;
    bool single;
    size_t limit;
    uint64_t terms;
    struct {
        double epsilon, step, clip, bandwidths[2];
    } constants;
    void *coefficients; /* in units of the step */
    size_t saved_coefficients;
    bumps sides[2];
    double *stiffness;
    sot_frame frame;
    sot_pairing *pairing;
    sot_estimates estimates;
    sot_reservoir reservoir;
    sot_mapper mapper;
    char advice[SOT_MESSAGE_SIZE];
} kernel_sgd;

static sot_status set_up(void *solver, const void *problem)
{
    kernel_sgd *self = solver;
    self->problem = problem;
    const sot_options *options = self->problem->options;
    const size_t dim = self->problem->dim;
    self->single = options->precision != SOT_PRECISION_DOUBLE;
    self->kernels = sot_basis_kernels_for(sot_isa_chosen(), self->single ? SOT_PRECISION_SINGLE
                                                                         : SOT_PRECISION_DOUBLE);
    self->limit = options->features ? options->features : DEFAULT_TERMS;
    const size_t padded = sot_round_up(self->limit, PANEL);
    self->coefficients = SOT_NEW(&self->pool, double, padded);
    for (int side = 0; side < 2; side++)
        self->sides[side] = (bumps){SOT_NEW(&self->pool, double, dim),
                                    SOT_NEW(&self->pool, double, sot_product(padded, dim)),
                                    SOT_NEW(&self->pool, double, sot_product(BLOCK, dim)),
                                    SOT_NEW(&self->pool, double, BLOCK),
                                    0,
                                    SOT_NEW(&self->pool, double, dim),
                                    SOT_NEW(&self->pool, double, sot_product(BLOCK, dim))};
    self->stiffness = SOT_NEW(&self->pool, double, dim);
    self->frame = (sot_frame){dim,
                              {self->sides[0].coordinates, self->sides[1].coordinates},
                              self->stiffness,
                              sot_cost_growth(&self->problem->cost, true)};
    sot_reservoir_init(&self->reservoir, &self->pool, self->problem, PILOT);
    return sot_pairing_create(&self->pool, self->problem, BLOCK, false, &self->pairing);
}

static void destroy(void *solver)
{
    kernel_sgd *self = solver;
    sot_mapper_clear(&self->mapper);
    sot_pool_free(&self->pool);
}

static sot_status create(const sot_problem *problem, void **solver)
{
    return sot_create_pooled(sizeof(kernel_sgd), set_up, problem, destroy, solver);
}

static size_t largest_request(const void *solver)
{
    (void)solver;
    return PILOT;
}

static sot_batch_request request(const void *solver)
{
    const kernel_sgd *self = solver;
    const size_t count = self->terms == 0 ? PILOT : BLOCK;
    return (sot_batch_request){.counts = {count, count}, .replicated = false};
}

/* But for the squared distance, the spread of the whole cost stands in for that of the part which
 * depends on both points. */
static sot_status fit_frame(kernel_sgd *self, const sot_batch *pilot)
{
    const size_t dim = self->problem->dim;
    sot_cloud clouds[2];
    for (size_t k = 0; k < dim; k++)
        self->stiffness[k] = 1;
    for (int side = 0; side < 2; side++) {
        const bumps *own = &self->sides[side];
        clouds[side] = (sot_cloud){.count = pilot->counts[side], .points = pilot->points[side]};
        for (size_t k = 0; k < dim; k++) {
            double deviation = 0;
            for (size_t i = 0; i < pilot->counts[side]; i++)
                deviation = hypot(deviation, pilot->points[side][i * dim + k] - own->origin[k]);
            deviation /= sqrt((double)pilot->counts[side]);
            own->scales[k] = isnormal(deviation) ? 1 / deviation : 0;
            self->stiffness[k] *= deviation;
        }
    }
    double spread = 0;
    SOT_TRY(sot_cost_spread(&self->problem->cost, dim, &clouds[0], &clouds[1], &spread));
    const double squared = 2 * sot_normalise(self->stiffness, dim);
    for (size_t k = 0; k < dim; k++)
        self->stiffness[k] *= sot_is_squared_distance(&self->problem->cost) ? squared : spread;
    return SOT_OK;
}

static sot_status choose_constants(kernel_sgd *self, const sot_batch *pilot)
{
    const sot_options *options = self->problem->options;
    const size_t dim = self->problem->dim;
    SOT_TRY(sot_pilot_epsilon(self->problem, pilot, &self->constants.epsilon));
    for (int side = 0; side < 2; side++) {
        const double deviation = sqrt(sot_total_variance(pilot->points[side], pilot->counts[side],
                                                         dim, self->sides[side].origin));
        /* A wider kernel learns from fewer samples, and resolves less. */
        self->constants.bandwidths[side] =
            sot_real_or(options->bandwidth, deviation > 0 ? 0.75 * deviation : 1);
    }
    /* Larger ones move the potentials faster, but the density is exponential in their noise over
     * epsilon. */
    self->constants.step = sot_real_or(options->step, 4 * self->constants.epsilon);
    self->constants.clip = sot_real_or(options->clip, 4 * self->constants.epsilon);
    return fit_frame(self, pilot);
}

/* The potential at input `point`, from the terms in whole panels first .. last - 1. */
static double sum_panels(const kernel_sgd *self, sot_side side, size_t point, size_t first,
                         size_t last)
{
    const size_t dim = self->problem->dim;
    return self->constants.step *
           self->kernels->bumps(
               sot_real_at(self->sides[side].inputs, self->single, point * dim),
               sot_real_at(self->sides[side].centres, self->single, first * PANEL * dim), dim,
               sot_real_at(self->coefficients, self->single, first * PANEL),
               (last - first) * PANEL);
}

/* Points that visit each stretch of centres in turn, and the numbers in a stretch. More of the
 * first share out worse; more of the second take fewer calls, until they leave the cache. */
enum { TASK_POINTS = 16, CACHED_NUMBERS = 4096 };

typedef struct summing {
    const kernel_sgd *solver;
    sot_side side;
    size_t count;
} summing;

static void sum_full_panels(void *data, size_t task, int worker)
{
    (void)worker;
    const summing *work = data;
    const kernel_sgd *self = work->solver;
    const size_t full = self->terms / PANEL;
    const size_t stretch = sot_ceil_div(CACHED_NUMBERS, PANEL * self->problem->dim);
    const size_t end = sot_min_size((task + 1) * TASK_POINTS, work->count);
    for (size_t first = 0; first < full; first += stretch)
        for (size_t i = task * TASK_POINTS; i < end; i++)
            self->sides[work->side].values[i] +=
                sum_panels(self, work->side, i, first, sot_min_size(first + stretch, full));
}

/* Takes up to a block of points as the inputs. `values` get the terms of the full panels, and
 * `potential` all terms. */
static void evaluate_block(const kernel_sgd *self, sot_side side, const double *points,
                           size_t count, double *potential)
{
    assert(count <= BLOCK);
    const size_t dim = self->problem->dim;
    const bumps *own = &self->sides[side];
    const double scale = sqrt(M_LOG2E) / self->constants.bandwidths[side];
    for (size_t n = 0; n < count * dim; n++)
        sot_set_real(own->inputs, self->single, n,
                     sot_clamp((points[n] - own->origin[n % dim]) * scale, -1e15, 1e15));
    memset(own->values, 0, count * sizeof(double));
    const size_t full = self->terms / PANEL;
    sot_run_kernel_tasks(sot_threads_for(self->problem->threads, 16 * count * self->terms),
                         sot_ceil_div(count, TASK_POINTS), sum_full_panels,
                         &(summing){self, side, count});
    for (size_t i = 0; i < count; i++)
        potential[i] =
            own->values[i] + sum_panels(self, side, i, full, sot_ceil_div(self->terms, PANEL));
}

/* Iterates on the inputs, whose values hold the terms of the panels that were full before. */
static void add_terms(kernel_sgd *self, const sot_batch *block)
{
    const size_t dim = self->problem->dim;
    const size_t full = self->terms / PANEL;
    const double bound = fmin(self->constants.clip / self->constants.step, 1e30);
    for (size_t i = 0; i < sot_batch_pairs(block) && self->terms < self->limit; i++) {
        double gain = -sot_cost_between(&self->problem->cost, block->points[SOT_SOURCE] + i * dim,
                                        block->points[SOT_TARGET] + i * dim, dim);
        for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
            const bumps *own = &self->sides[side];
            gain +=
                own->values[i] + sum_panels(self, side, i, full, sot_ceil_div(self->terms, PANEL));
            for (size_t k = 0; k < dim; k++)
                sot_set_real(own->centres, self->single,
                             sot_panel_index(PANEL, dim, self->terms, k),
                             sot_get_real(own->inputs, self->single, i * dim + k));
        }
        gain /= self->constants.epsilon;
        const double density =
            self->problem->options->reg == SOT_REG_ENTROPY ? exp(gain) : fmax(gain, 0);
        const double coefficient = (1 - density) / sqrt((double)self->terms + 1);
        sot_set_real(self->coefficients, self->single, self->terms++,
                     sot_clamp(coefficient, -bound, bound));
    }
}

static sot_precision precision_of(const kernel_sgd *self)
{
    return self->single ? SOT_PRECISION_SINGLE : SOT_PRECISION_DOUBLE;
}

static sot_estimate_spec estimate_spec(const kernel_sgd *self, double patience)
{
    return (sot_estimate_spec){.problem = self->problem,
                               .epsilon = self->constants.epsilon,
                               .patience = patience,
                               .frame = &self->frame};
}

static void place_block(const kernel_sgd *self, const sot_batch *block)
{
    const size_t dim = self->problem->dim;
    for (int side = 0; side < 2; side++) {
        const bumps *own = &self->sides[side];
        for (size_t n = 0; n < block->counts[side] * dim; n++)
            own->coordinates[n] =
                (block->points[side][n] - own->origin[n % dim]) * own->scales[n % dim];
    }
}

static sot_status take_block(kernel_sgd *self, const sot_batch *block)
{
    sot_batch_plan *plan = sot_pairing_plans(self->pairing);
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++)
        evaluate_block(self, side, block->points[side], block->counts[side],
                       plan->sides[side].potential);
    if (sot_batch_pairs(block) >= 2) {
        plan->temperature = self->constants.epsilon;
        plan->ceiling = SOT_LEAST_CEILING;
        SOT_TRY(sot_pairing_sum(self->pairing, &(sot_pairing_task){*block, NULL, plan->temperature,
                                                                   precision_of(self), 1}));
        const sot_estimate_spec spec = estimate_spec(self, INFINITY);
        sot_observation seen;
        place_block(self, block);
        sot_observe(&seen, &spec, plan, block, 0);
        if (!isfinite(seen.potentials + seen.mass + seen.moment))
            return SOT_FAIL(SOT_ERROR_NUMERIC, SOT_BAD_COST_MESSAGE);
        sot_estimates_add(&self->estimates, &spec, &seen);
    }
    add_terms(self, block);
    return sot_reservoir_offer(&self->reservoir, block, NULL);
}

static sot_status step(void *solver, const sot_batch *batch)
{
    kernel_sgd *self = solver;
    const size_t blocks = self->terms == 0 ? PILOT / BLOCK : 1;
    if (self->terms == 0)
        SOT_TRY(choose_constants(self, batch));
    const size_t count = sot_batch_pairs(batch);
    const sot_batch paired = {{batch->points[SOT_SOURCE], batch->points[SOT_TARGET]},
                              {count, count}};
    for (size_t number = 0; number < blocks; number++) {
        const sot_batch block =
            sot_batch_slice(&paired, self->problem->dim, number, number + 1, blocks);
        SOT_TRY(take_block(self, &block));
    }
    return SOT_OK;
}

static sot_standing standing(const void *solver)
{
    const kernel_sgd *self = solver;
    const sot_estimate_spec spec = estimate_spec(self, 0);
    sot_standing result = sot_estimates_standing(&self->estimates, &spec);
    result.stalled = self->terms >= self->limit;
    result.iterations = self->reservoir.seen;
    return result;
}

static sot_status report(void *solver, sot_report *result)
{
    kernel_sgd *self = solver;
    result->epsilon =
        self->terms > 0 ? self->constants.epsilon : sot_real_or(self->problem->options->epsilon, 0);
    const sot_estimate_spec spec = estimate_spec(self, 0);
    sot_estimates_report(&self->estimates, &spec, result);
    snprintf(self->advice, sizeof self->advice,
             "the potentials have reached their limit of %zu terms; use ⟦method=rff⟧, which has "
             "none, or start again with more ⟦features⟧, at a cost that grows as its square",
             self->limit);
    result->advice = self->terms >= self->limit ? self->advice : NULL;
    return SOT_OK;
}

static void describe_reals(const kernel_sgd *self, const sot_state_visitor *visitor,
                           const char *name, void *values, size_t width, size_t *used)
{
    *used = sot_round_up(sot_min_size(self->terms, self->limit), PANEL) * width;
    visitor->visit(visitor->data,
                   &(sot_field){.name = name,
                                .type = self->single ? SOT_FIELD_FLOAT32 : SOT_FIELD_FLOAT64,
                                .data = values,
                                .count = sot_round_up(self->limit, PANEL) * width,
                                .used = used});
}

static void describe(void *solver, const sot_state_visitor *visitor)
{
    kernel_sgd *self = solver;
    sot_state_count(visitor, "terms", &self->terms);
    const sot_state_visitor *constants = SOT_STATE_GROUP(visitor, "constants");
    SOT_STATE_MEMBER(constants, &self->constants, epsilon);
    SOT_STATE_MEMBER(constants, &self->constants, step);
    SOT_STATE_MEMBER(constants, &self->constants, clip);
    sot_state_array(constants, "bandwidths", SOT_FIELD_FLOAT64, self->constants.bandwidths, 2);
    describe_reals(self, visitor, "coefficients", self->coefficients, 1, &self->saved_coefficients);
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        const sot_state_visitor *group = SOT_STATE_GROUP(visitor, sot_side_name(side));
        bumps *own = &self->sides[side];
        sot_state_array(group, "origin", SOT_FIELD_FLOAT64, own->origin, self->problem->dim);
        sot_state_optional(group, "scales", own->scales, self->problem->dim, 0);
        describe_reals(self, group, "centres", own->centres, self->problem->dim,
                       &own->saved_centres);
    }
    sot_state_optional(visitor, "stiffness", self->stiffness, self->problem->dim, 0);
    sot_estimates_describe(&self->estimates, visitor);
    sot_reservoir_describe(&self->reservoir, SOT_STATE_GROUP(visitor, "reservoir"));
}

static sot_status restored(void *solver)
{
    kernel_sgd *self = solver;
    sot_mapper_clear(&self->mapper);
    const size_t padded = sot_round_up(self->terms, PANEL);
    if (self->terms > self->limit || self->saved_coefficients != padded ||
        self->sides[SOT_SOURCE].saved_centres != padded * self->problem->dim ||
        self->sides[SOT_TARGET].saved_centres != padded * self->problem->dim)
        return SOT_FAIL(SOT_ERROR_DAMAGED, "the stored terms do not match their count");
    return sot_reservoir_restored(&self->reservoir);
}

static void evaluate(void *solver, sot_side side, const double *points, size_t count,
                     double *values)
{
    const kernel_sgd *self = solver;
    for (size_t first = 0; first < count; first += BLOCK)
        evaluate_block(self, side, points + first * self->problem->dim,
                       sot_min_size(BLOCK, count - first), values + first);
}

static sot_status map(void *solver, const sot_map_request *wanted)
{
    kernel_sgd *self = solver;
    const sot_potentials potentials = {evaluate, self, self->constants.epsilon, precision_of(self),
                                       true};
    return sot_mapper_map(&self->mapper, self->problem, &self->reservoir, &potentials, wanted);
}

const sot_solver_ops sot_kernel_sgd_ops = {
    .name = "kernel",
    .method = SOT_METHOD_KERNEL,
    .family = SOT_FAMILY_CONTINUOUS,
    .options = "epsilon relative-epsilon jitter precision step clip bandwidth features max-samples",
    .regs = 1U << SOT_REG_ENTROPY | 1U << SOT_REG_CHI2,
    .default_tol = SOT_CONTINUOUS_TOL,
    .create = create,
    .destroy = destroy,
    .largest_request = largest_request,
    .request = request,
    .step = step,
    .standing = standing,
    .report = report,
    .describe = describe,
    .restored = restored,
    .map = map};
