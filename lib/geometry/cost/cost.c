#include "lib/geometry/cost/cost.h"

#include "lib/core/memory.h"
#include "lib/core/options.h"
#include "lib/core/random.h"

#include <math.h>
#include <string.h>

/* More pairs steady the spread, and so a relative epsilon, at one cost each. */
enum { SAMPLED_PAIRS = 1 << 16 };
/* Up to here the spread of the squared distance is exact, at dim^2 operations a point. */
enum { MOMENT_DIM = 16 };
/* In bits. A narrower gap would take the tail of ordinary costs for huge ones, and a wider one
 * would let them swamp the potentials' digits. */
enum { HUGE_GAP = 26 };

double sot_dot(const double *a, const double *b, size_t dim)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t k = 0; k < dim; k++)
        sum += a[k] * b[k];
    return sum;
}

double sot_norm(const double *point, size_t dim)
{
    const double square = sot_dot(point, point, dim);
    if (square > 1e-280 && square < 1e280)
        return sqrt(square);
    double norm = 0;
    for (size_t k = 0; k < dim; k++)
        norm = hypot(norm, point[k]);
    return norm;
}

static double cosine_cost(const double *x, const double *y, size_t dim)
{
    const double x_norm = sot_norm(x, dim);
    const double y_norm = sot_norm(y, dim);
    double cosine = 0;
    for (size_t k = 0; x_norm > 0 && y_norm > 0 && k < dim; k++)
        cosine += (x[k] / x_norm) * (y[k] / y_norm);
    return fmax(1 - cosine, 0);
}

double sot_cost_between(const sot_ground_cost *cost, const double *row, const double *column,
                        size_t dim)
{
    const double *x = cost->transposed ? column : row;
    const double *y = cost->transposed ? row : column;
    if (cost->kind == SOT_COST_CALLBACK)
        return cost->function(cost->data, x, y, dim);
    if (cost->kind == SOT_COST_MATRIX)
        return cost->matrix[(size_t)*x * cost->matrix_columns + (size_t)*y];
    if (cost->kind == SOT_COST_COSINE)
        return cosine_cost(x, y, dim);
    double sum = 0;
    if (cost->kind == SOT_COST_L1) {
#pragma omp simd reduction(+ : sum)
        for (size_t k = 0; k < dim; k++)
            sum += fabs(x[k] - y[k]);
        return sum;
    }
#pragma omp simd reduction(+ : sum)
    for (size_t k = 0; k < dim; k++)
        sum += (x[k] - y[k]) * (x[k] - y[k]);
    if (cost->kind == SOT_COST_SQEUCLIDEAN)
        return sum;
    return cost->kind == SOT_COST_EUCLIDEAN ? sqrt(sum) : pow(sum, cost->power / 2);
}

static double weight_of(const sot_cloud *cloud, size_t index)
{
    return cloud->weights ? cloud->weights[index] : 1;
}

/* Offsets from the first point are summed, so that equal points give their own place exactly. */
void sot_cloud_centre(const sot_cloud *cloud, size_t dim, double *centre)
{
    memset(centre, 0, dim * sizeof *centre);
    double mass = 0;
    for (size_t i = 0; i < cloud->count; i++) {
        const double weight = weight_of(cloud, i);
        mass += weight;
#pragma omp simd
        for (size_t k = 0; k < dim; k++)
            centre[k] += weight * (cloud->points[i * dim + k] - cloud->points[k]);
    }
    for (size_t k = 0; mass > 0 && k < dim; k++)
        centre[k] = cloud->points[k] + centre[k] / mass;
}

/* A weighted mean and deviation by Welford's update; hypot keeps the squares in range. */
typedef struct moments {
    double mass, mean, root_squares;
} moments;

static void add_to_moments(moments *sums, double value, double weight)
{
    if (!(weight > 0) || value == INFINITY)
        return;
    const double apart = value - sums->mean;
    const double share = weight / (sums->mass + weight);
    sums->root_squares = hypot(sums->root_squares, apart * sqrt(sums->mass * share));
    sums->mean += share * apart;
    sums->mass += weight;
}

static double deviation(const moments *sums)
{
    return sums->mass > 0 ? sums->root_squares / sqrt(sums->mass) : 0;
}

typedef struct cloud_shape {
    double centre[MOMENT_DIM];
    double covariance[MOMENT_DIM * MOMENT_DIM];
    moments own_term; /* of the part of the cost that depends on this side alone */
} cloud_shape;

static void measure_shape(const sot_cloud *cloud, size_t dim, const double *other_centre,
                          cloud_shape *shape)
{
    for (size_t i = 0; i < cloud->count; i++) {
        double centred[MOMENT_DIM];
        double term = 0;
        for (size_t k = 0; k < dim; k++) {
            centred[k] = cloud->points[i * dim + k] - shape->centre[k];
            term += centred[k] * (centred[k] + 2 * (shape->centre[k] - other_centre[k]));
        }
        const double weight = weight_of(cloud, i);
        add_to_moments(&shape->own_term, term, weight);
        for (size_t k = 0; k < dim; k++)
            for (size_t l = 0; l < dim; l++)
                shape->covariance[k * dim + l] += weight * centred[k] * centred[l];
    }
}

/* The squared distance is a term in x, a term in y and -2 x'.y', and the three are uncorrelated. */
static moments squared_distance_moments(size_t dim, const sot_cloud *rows, const sot_cloud *columns)
{
    cloud_shape x = {0};
    cloud_shape y = {0};
    sot_cloud_centre(rows, dim, x.centre);
    sot_cloud_centre(columns, dim, y.centre);
    measure_shape(rows, dim, y.centre, &x);
    measure_shape(columns, dim, x.centre, &y);
    const double x_size = sot_norm(x.covariance, dim * dim);
    const double y_size = sot_norm(y.covariance, dim * dim);
    double alignment = 0;
    for (size_t k = 0; x_size > 0 && y_size > 0 && k < dim * dim; k++)
        alignment += (x.covariance[k] / x_size) * (y.covariance[k] / y_size);
    const double cross = 2 * sqrt(fmax(alignment, 0)) * sqrt(x_size / x.own_term.mass) *
                         sqrt(y_size / y.own_term.mass);
    const sot_ground_cost squared = {.kind = SOT_COST_SQEUCLIDEAN};
    return (moments){1, sot_cost_between(&squared, x.centre, y.centre, dim),
                     hypot(cross, hypot(deviation(&x.own_term), deviation(&y.own_term)))};
}

/* Indices at evenly spaced quantiles of the weights. */
static void pick_evenly(const sot_cloud *cloud, size_t picks, size_t *indices)
{
    double mass = 0;
    for (size_t i = 0; i < cloud->count; i++)
        mass += weight_of(cloud, i);
    size_t index = 0;
    double passed = weight_of(cloud, 0);
    for (size_t pick = 0; pick < picks; pick++) {
        const double quantile = mass * ((double)pick + 0.5) / (double)picks;
        while (passed < quantile && index + 1 < cloud->count)
            passed += weight_of(cloud, ++index);
        indices[pick] = index;
    }
}

/* All pairs of two small clouds, or a fixed sample of those of large ones. */
typedef struct cost_sample {
    size_t count;
    double *costs, *weights;
} cost_sample;

static sot_status draw_costs(const sot_ground_cost *cost, size_t dim, const sot_cloud *rows,
                             const sot_cloud *columns, sot_pool *pool, cost_sample *sample)
{
    const bool whole = sot_product(rows->count, columns->count) <= SAMPLED_PAIRS;
    /* Long points make each pair dear, so they settle for twice the error. */
    const size_t sampled = dim > 256 ? SAMPLED_PAIRS / 4 : SAMPLED_PAIRS;
    const size_t pairs = whole ? rows->count * columns->count : sampled;
    *sample = (cost_sample){pairs, SOT_NEW(pool, double, pairs), SOT_NEW(pool, double, pairs)};
    size_t *row_picks = SOT_NEW(pool, size_t, pairs);
    size_t *column_picks = SOT_NEW(pool, size_t, pairs);
    SOT_TRY(sot_pool_status(pool));
    if (!whole) {
        pick_evenly(rows, pairs, row_picks);
        pick_evenly(columns, pairs, column_picks);
    }
    sot_rng rng = sot_rng_for_block(0, SOT_PURPOSE_SHUFFLE, 0, 0);
    for (size_t pair = 0; pair < pairs; pair++) {
        const size_t row = whole ? pair / columns->count : row_picks[pair];
        size_t column = pair % columns->count;
        if (!whole) {
            const size_t other = pair + sot_rng_below(&rng, pairs - pair);
            column = column_picks[other];
            column_picks[other] = column_picks[pair];
        }
        sample->costs[pair] =
            sot_cost_between(cost, rows->points + row * dim, columns->points + column * dim, dim);
        sample->weights[pair] = whole ? weight_of(rows, row) * weight_of(columns, column) : 1;
    }
    return SOT_OK;
}

/* Costs near 0 may be only those of points to themselves, so they count as the ordinary ones only
 * if there are more than `matches` of them, or if all the others are one and the same number. */
static bool splits_at(const cost_sample *sample, double bound, size_t matches)
{
    size_t below = 0;
    double least = INFINITY;
    double largest = 0;
    for (size_t k = 0; k < sample->count; k++) {
        const double cost = sample->costs[k];
        below += cost < bound && cost != 0;
        if (cost >= bound && cost < INFINITY) {
            least = fmin(least, cost);
            largest = fmax(largest, cost);
        }
    }
    return below > matches || least >= largest;
}

/* A bound within the first wide gap in the sizes of the costs, or else that far above them all. */
static double find_huge(const cost_sample *sample, size_t matches)
{
    bool taken[DBL_MAX_EXP + HUGE_GAP] = {false}; /* by binary exponent; small costs count as 1 */
    int top = -1;
    for (size_t k = 0; k < sample->count; k++) {
        const double cost = sample->costs[k];
        if (!isfinite(cost) || !(sample->weights[k] > 0))
            continue;
        const int exponent = ilogb(fmax(fabs(cost), 1));
        taken[exponent] = true;
        top = cost < 0 && exponent > top ? exponent : top;
    }
    for (int exponent = top + 1; exponent < DBL_MAX_EXP + HUGE_GAP; exponent++) {
        if (taken[exponent]) {
            top = exponent;
        } else if (top >= 0 && exponent == top + HUGE_GAP - 1) {
            const double bound = ldexp(1, exponent + 1);
            if (splits_at(sample, bound, matches))
                return bound;
        }
    }
    return INFINITY;
}

static sot_status sampled_moments(const sot_ground_cost *cost, size_t dim, const sot_cloud *rows,
                                  const sot_cloud *columns, moments *sums, double *huge)
{
    SOT_SCOPED_POOL(pool);
    cost_sample sample;
    SOT_TRY(draw_costs(cost, dim, rows, columns, &pool, &sample));
    if (sot_cost_is_supplied(cost))
        *huge = find_huge(&sample, rows->count == columns->count ? sample.count / rows->count : 0);
    for (size_t k = 0; k < sample.count; k++)
        if (!(sample.costs[k] >= *huge))
            add_to_moments(sums, sample.costs[k], sample.weights[k]);
    return SOT_OK;
}

sot_status sot_cost_huge(const sot_ground_cost *cost, size_t dim, const sot_cloud *rows,
                         const sot_cloud *columns, double *huge)
{
    *huge = INFINITY;
    return sot_cost_is_supplied(cost)
               ? sampled_moments(cost, dim, rows, columns, &(moments){0}, huge)
               : SOT_OK;
}

sot_status sot_cost_spread(const sot_ground_cost *cost, size_t dim, const sot_cloud *rows,
                           const sot_cloud *columns, double *spread)
{
    moments sums = {0};
    if (cost->kind == SOT_COST_SQEUCLIDEAN && dim <= MOMENT_DIM)
        sums = squared_distance_moments(dim, rows, columns);
    else
        SOT_TRY(sampled_moments(cost, dim, rows, columns, &sums, &(double){INFINITY}));
    *spread = deviation(&sums);
    if (!isfinite(*spread) || !isfinite(sums.mean))
        return SOT_FAIL(SOT_ERROR_NUMERIC,
                        cost->kind == SOT_COST_CALLBACK
                            ? "the cost function returned NaN or minus infinity"
                            : "the costs overflow double precision; rescale the points");
    if (*spread <= 8 * DBL_EPSILON * fabs(sums.mean))
        *spread = sums.mean != 0 ? fabs(sums.mean) : 1;
    return SOT_OK;
}

double sot_epsilon_for(const sot_options *options, double spread)
{
    return sot_real_or(options->epsilon, sot_real_or(options->relative_epsilon, 0.05) * spread);
}
