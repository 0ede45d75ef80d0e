/* A point goes to the soft-min average of the other side's stored points. In many dimensions few
 * of those are near, and for the squared distance x - grad u(x) / 2 may be the better mean. The two
 * are blended by their errors, which two halves of the stored points reveal. */
#include "lib/solvers/continuous/mapping.h"

#include "lib/geometry/cost/cost.h"
#include "lib/geometry/map.h"
#include "lib/solvers/continuous/pilot.h"

#include <math.h>
#include <string.h>

/* Points handled at once: more share out better among threads, and take more memory. */
enum { PIECE = 4096 };
/* Points on which the two errors are measured: more steady the blend, and delay the first map. */
enum { PROBES = 256 };

/* Below this share of the variance the average is good enough; and it never extrapolates. */
static const double negligible_noise = 3e-4;
/* The step of finite differences, in deviations: a longer one blurs the gradient, and a shorter one
 * magnifies the rounding of the features. */
static const double relative_spacing = 0.01;
/* An average over this many points counts its noise twice. More favour the gradient. */
static const double handful = 50;

typedef struct context {
    const sot_problem *problem;
    const sot_reservoir *reservoir;
    const sot_potentials *potentials;
} context;

void sot_mapper_clear(sot_mapper *self)
{
    sot_pool_free(&self->pool);
    *self = (sot_mapper){0};
}

/* Blends x - grad u(x) / 2 into `means`, with the given share. */
static sot_status blend_gradients(const sot_mapper *self, const context *with, const double *points,
                                  size_t count, double share, double *means)
{
    const size_t dim = with->problem->dim;
    const size_t piece = sot_ceil_div(PIECE, 2 * dim) * dim; /* coordinates at a time */
    SOT_SCOPED_POOL(pool);
    double *moved = SOT_NEW(&pool, double, sot_product(2 * piece, dim));
    double *values = SOT_NEW(&pool, double, 2 * piece);
    for (size_t first = 0; values && first < count * dim; first += piece) {
        const size_t taken = sot_min_size(piece, count * dim - first);
        for (size_t n = 0; n < 2 * taken; n++) {
            memcpy(moved + n * dim, points + first + n / 2 / dim * dim, dim * sizeof(double));
            moved[n * dim + n / 2 % dim] += n % 2 ? -self->spacing : self->spacing;
        }
        with->potentials->evaluate(with->potentials->data, self->from, moved, 2 * taken, values);
        for (size_t n = 0; n < taken; n++) {
            const double slope = (values[2 * n] - values[2 * n + 1]) / (2 * self->spacing);
            means[first + n] += share * (points[first + n] - slope / 2 - means[first + n]);
        }
    }
    return sot_pool_status(&pool);
}

/* Where a probe goes by one half of the stored points, and over how many of them it spreads. */
static sot_status map_by_half(const sot_mapper *self, const context *with, size_t half,
                              size_t probes, sot_pool *pool, double *means, double *log_spread)
{
    const size_t count = sot_reservoir_count(with->reservoir);
    const size_t kept = count / 2;
    double *weights = SOT_NEW(pool, double, count);
    sot_reduction reduction = self->rule;
    reduction.weights = weights;
    reduction.mean = means;
    reduction.transform = SOT_NEW(pool, double, probes);
    reduction.net_cost = SOT_NEW(pool, double, probes);
    SOT_TRY(sot_pool_status(pool));
    for (size_t j = 0; j < kept; j++)
        weights[half * kept + j] = 1 / (double)kept;
    SOT_TRY(sot_geometry_reduce(self->geometry, with->reservoir->points[self->from], probes,
                                &reduction, 1));
    *log_spread = log((double)kept);
    for (size_t i = 0; i < probes; i++)
        *log_spread -= (reduction.transform[i] - reduction.net_cost[i]) /
                       (reduction.temperature * (double)probes);
    return SOT_OK;
}

static sot_status weigh_gradients(sot_mapper *self, const context *with)
{
    SOT_SCOPED_POOL(pool);
    const size_t dim = with->problem->dim;
    const size_t count = sot_reservoir_count(with->reservoir);
    const size_t probes = sot_min_size(PROBES, count);
    const double *points = with->reservoir->points[self->from];
    double *halves[2] = {SOT_NEW(&pool, double, probes *dim), SOT_NEW(&pool, double, probes *dim)};
    double *by_gradient = SOT_NEW(&pool, double, probes *dim);
    double *centre = SOT_NEW(&pool, double, dim);
    SOT_TRY(sot_pool_status(&pool));
    self->spacing =
        relative_spacing * sqrt(sot_total_variance(points, count, dim, centre) / (double)dim);
    /* A step this small beside the coordinates would be spoilt by their rounding. */
    if (!(self->spacing > 1e-10 * sot_norm(centre, dim)))
        return SOT_OK;
    double log_spread = 0;
    for (size_t half = 0; half < 2; half++)
        SOT_TRY(map_by_half(self, with, half, probes, &pool, halves[half], &log_spread));
    SOT_TRY(blend_gradients(self, with, points, probes, 1, by_gradient));

    double noise = 0;
    double gradient_error = 0;
    for (size_t n = 0; n < probes * dim; n++) {
        noise += pow(halves[0][n] - halves[1][n], 2) / 4 / (double)probes;
        gradient_error +=
            (by_gradient[n] - halves[0][n]) * (by_gradient[n] - halves[1][n]) / (double)probes;
    }
    const double variance =
        sot_total_variance(with->reservoir->points[!self->from], count, dim, centre);
    if (!(noise > negligible_noise * variance) || !isfinite(gradient_error))
        return SOT_OK;
    /* An average over a handful of points is biased too, which no comparison of halves shows. */
    noise *= 1 + handful * exp(-log_spread);
    self->gradient_share = noise / (noise + fmax(gradient_error, 0));
    return SOT_OK;
}

static sot_status prepare(sot_mapper *self, const context *with, sot_side from)
{
    const sot_problem *problem = with->problem;
    const sot_potentials *potentials = with->potentials;
    const size_t count = sot_reservoir_count(with->reservoir);
    double *const *stored = with->reservoir->points;
    double *potential = SOT_NEW(&self->pool, double, count);
    const double *weights = sot_pool_filled(&self->pool, count, 1 / (double)count);
    double *centre = SOT_NEW(&self->pool, double, problem->dim);
    const sot_geometry_spec spec = {sot_cost_from(problem->cost, from), problem->dim, count, PIECE,
                                    problem->threads};
    SOT_TRY(sot_geometry_create(&self->pool, spec, &self->geometry));
    sot_cloud_centre(&(sot_cloud){.count = count, .points = stored[from]}, problem->dim, centre);
    sot_geometry_set_columns(self->geometry, stored[!from], count, centre, potentials->precision);

    double mean = 0;
    potentials->evaluate(potentials->data, SOT_TARGET, stored[SOT_TARGET], count, potential);
    sot_cloud_centre(&(sot_cloud){.count = count, .points = potential}, 1, &mean);
    if (from == SOT_TARGET)
        potentials->evaluate(potentials->data, SOT_SOURCE, stored[SOT_SOURCE], count, potential);
    self->from = from;
    self->shift = from == SOT_SOURCE ? mean : -mean;
    for (size_t j = 0; j < count; j++)
        potential[j] -= self->shift;
    self->rule = (sot_reduction){.potential = potential,
                                 .weights = weights,
                                 .temperature = potentials->epsilon,
                                 .reg = problem->options->reg};
    if (potentials->literal || !sot_is_squared_distance(&problem->cost) ||
        self->rule.reg != SOT_REG_ENTROPY || count < 2)
        return SOT_OK;
    return weigh_gradients(self, with);
}

/* The stored points' c-transform stands to the expansion as their average does to its gradient. */
static sot_status blend_expansion(const sot_mapper *self, const context *with,
                                  const sot_map_request *request, double share)
{
    SOT_SCOPED_POOL(pool);
    double *values = SOT_NEW(&pool, double, request->count);
    SOT_TRY(sot_pool_status(&pool));
    with->potentials->evaluate(with->potentials->data, self->from, request->points, request->count,
                               values);
    for (size_t i = 0; i < request->count; i++)
        request->mapped[i] = (1 - share) * request->mapped[i] + share * (values[i] + self->shift);
    return SOT_OK;
}

/* With chi2, the potential in (u + v - c) / epsilon exceeds the c-transform by the penalty. */
static sot_status map_to_levels(const sot_mapper *self, const sot_map_request *request)
{
    SOT_SCOPED_POOL(pool);
    sot_reduction reduction = self->rule;
    reduction.transform = request->mapped;
    reduction.net_cost = SOT_NEW(&pool, double, request->count);
    SOT_TRY(sot_pool_status(&pool));
    SOT_TRY(sot_geometry_reduce(self->geometry, request->points, request->count, &reduction, 1));
    for (size_t i = 0; i < request->count; i++) {
        request->mapped[i] += request->mapped[i] - reduction.net_cost[i];
        if (!isfinite(request->mapped[i]))
            return SOT_FAIL(SOT_ERROR_INPUT, "point %zu can go nowhere at a finite cost", i + 1);
    }
    return SOT_OK;
}

sot_status sot_mapper_map(sot_mapper *self, const sot_problem *problem,
                          const sot_reservoir *reservoir, const sot_potentials *potentials,
                          const sot_map_request *request)
{
    if (request->output == SOT_OUTPUT_INDEX)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, SOT_NO_INDEX_MESSAGE);
    if (reservoir->seen == 0)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "the job has seen no samples yet, so it has no map");
    const context with = {problem, reservoir, potentials};
    if (self->seen != reservoir->seen || self->from != request->from) {
        sot_mapper_clear(self);
        SOT_TRY(prepare(self, &with, request->from));
        self->seen = reservoir->seen;
    }
    if (request->output == SOT_OUTPUT_POTENTIAL && self->rule.reg == SOT_REG_CHI2)
        SOT_TRY(map_to_levels(self, request));
    else
        SOT_TRY(sot_geometry_map(self->geometry, &self->rule, request));
    const double share = self->gradient_share;
    if (request->output == SOT_OUTPUT_POTENTIAL && (share > 0 || potentials->literal))
        return blend_expansion(self, &with, request, potentials->literal ? 1 : share);
    if (request->output == SOT_OUTPUT_MEAN && share > 0)
        return blend_gradients(self, &with, request->points, request->count, share,
                               request->mapped);
    return SOT_OK;
}
