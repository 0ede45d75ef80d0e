/* The noise is that of the potential's mean over the atoms. The bias is what transport would gain
 * over random pairing from the detail that the atoms miss. Between two halves of the atoms, where
 * the true value is 0, the share of that detail can be measured. */
#include "lib/solvers/semidiscrete/drawn_atoms.h"

#include "lib/core/random.h"
#include "lib/estimation/batch_means.h"
#include "lib/estimation/budget.h"
#include "lib/estimation/correlation.h"
#include "lib/geometry/cost/cost.h"
#include "lib/geometry/geometry.h"
#include "lib/regularisers/penalty.h"
#include "lib/solvers/semidiscrete/sampled_problem.h"

#include <string.h>

/* Atoms in a half that is solved, in parts and whole. More leave less to extrapolate, and take
 * longer. Fewer atoms than two a part tell nothing of their own error. */
enum { HALF = 256, PARTS = 4 };

/* A chain's halves lie apart in time. Rows of a file come in its order, which may be sorted. */
static void pick_halves(const sot_drawn_atoms *self, const sot_problem *problem, size_t half,
                        size_t *order, double *points)
{
    const sot_cloud *atoms = &problem->sides[SOT_TARGET];
    sot_rng rng = sot_rng_for_block(problem->options->seed, SOT_PURPOSE_ATOMS, 1, 0);
    for (size_t j = 0; j < atoms->count; j++) {
        const size_t other = self->share > 0 ? sot_rng_below(&rng, j + 1) : j;
        order[j] = order[other];
        order[other] = j;
    }
    for (size_t i = 0; i < 2 * half; i++)
        memcpy(points + i * problem->dim,
               atoms->points + order[i * atoms->count / (2 * half)] * problem->dim,
               problem->dim * sizeof *points);
}

/* Adds `factor` times the value between the two clouds of `count` points that start there. */
static sot_status add_value(const sot_problem *plain, const double *first, const double *second,
                            size_t count, double factor, double *sum)
{
    double weights[HALF];
    for (size_t j = 0; j < count; j++)
        weights[j] = 1 / (double)count;
    sot_sampled_answer answer = {0};
    SOT_TRY(sot_solve_sampled(plain, &(sot_cloud){.count = count, .points = first},
                              &(sot_cloud){count, second, weights, 1, 0, count}, weights, 0,
                              &answer));
    *sum += factor * answer.upper;
    return SOT_OK;
}

static sot_status find_resolution(sot_drawn_atoms *self, const sot_problem *problem, sot_pool *pool)
{
    const sot_cloud *atoms = &problem->sides[SOT_TARGET];
    const size_t dim = problem->dim;
    const size_t part = sot_min_size(atoms->count / 2, HALF) / PARTS;
    const size_t half = part * PARTS;
    size_t *order = SOT_NEW(pool, size_t, atoms->count);
    double *points = SOT_NEW(pool, double, 2 * half * dim);
    SOT_TRY(sot_pool_status(pool));
    pick_halves(self, problem, half, order, points);
    const double *others = points + half * dim;
    sot_problem plain = {
        .dim = dim, .cost = problem->cost, .options = problem->options, .threads = 1};
    if (sot_cost_is_supplied(&plain.cost))
        plain.cost = (sot_ground_cost){.kind = SOT_COST_EUCLIDEAN};
    double at_random = DBL_MIN, in_parts = DBL_MIN, whole = 0;
    for (size_t i = 0; i < half; i++)
        for (size_t j = i; j < i + half; j += part)
            at_random +=
                sot_cost_between(&plain.cost, points + i * dim, others + j % half * dim, dim) /
                (double)(half * PARTS);
    for (size_t first = 0; first < half * dim; first += part * dim)
        SOT_TRY(add_value(&plain, points + first, others + first, part, 1.0 / PARTS, &in_parts));
    SOT_TRY(add_value(&plain, points, others, half, 1, &whole));
    self->half = (double)half;
    self->half_unresolved = whole / at_random;
    self->rate = log(fmax(fmin(whole / in_parts, 1), 1.0 / PARTS)) / log(PARTS);
    self->excess =
        self->share > 0 ? 0 : sot_correlation_of(atoms->points, atoms->count, dim).excess;
    return SOT_OK;
}

/* Sets the noise, and returns the independent draws that the atoms are worth. They may be too few
 * for blocking to see a chain, which then still shows between neighbours. */
static double find_noise(const sot_drawn_atoms *self, const sot_problem *problem,
                         const double *potential, double *noise)
{
    const double count = (double)problem->sides[SOT_TARGET].count;
    double mean = 0, spread = DBL_MIN, jumps = 0, last = 0;
    for (size_t j = 0; j < problem->sides[SOT_TARGET].count; j++) {
        const double term = sot_penalty_dual(problem->penalties[SOT_TARGET], 1, potential[j]);
        spread = hypot(spread, (term - mean) * sqrt((double)j / (double)(j + 1)));
        mean += (term - mean) / (double)(j + 1);
        jumps = j > 0 ? hypot(jumps, term - last) : 0;
        last = term;
    }
    /* Von Neumann's ratio, which is 1 for independent draws. */
    const double ratio = pow(jumps / spread, 2) / 2;
    const bool is_chain = self->share == 0 && jumps > 0 && ratio < 1 - 3 / sqrt(count);
    const double worth_one = fmax(1 + self->excess, is_chain ? 2 / ratio - 1 : 1);
    const double independent = fmax((double)problem->sides[SOT_TARGET].total / worth_one, 2);
    *noise = sot_student_factor(independent - 1) * spread / sqrt((count - 1) * independent);
    return independent;
}

static sot_status find_bias(const sot_drawn_atoms *self, const sot_problem *problem,
                            const sot_cloud *samples, sot_reduction rule, double independent,
                            sot_pool *pool, double *terms)
{
    const sot_cloud *atoms = &problem->sides[SOT_TARGET];
    const size_t dim = problem->dim;
    rule.transform = SOT_NEW(pool, double, samples->count);
    rule.mass_squared = SOT_NEW(pool, double, atoms->count);
    SOT_TRY(sot_pool_status(pool));
    sot_geometry *geometry = NULL;
    SOT_TRY(sot_geometry_over(
        pool,
        (sot_geometry_spec){problem->cost, dim, atoms->count, samples->count, problem->threads},
        atoms->points, samples->points, &geometry));
    SOT_TRY(sot_geometry_reduce(geometry, samples->points, samples->count, &rule, 1));
    double gain = 0, pairs = 0, hardness = 0;
    for (size_t j = 0; j < atoms->count; j++)
        hardness += rule.mass_squared[j] / (double)samples->count;
    for (size_t i = 0; i < samples->count; i++)
        for (size_t j = i % atoms->count; j < atoms->count; j += sot_ceil_div(atoms->count, 16)) {
            const double net = sot_cost_between(&problem->cost, samples->points + i * dim,
                                                atoms->points + j * dim, dim) -
                               rule.potential[j] - rule.transform[i];
            gain += isfinite(net) ? net : 0;
            pairs++;
        }
    gain = fmax(gain / pairs, 0);
    /* Two samples are about as far from each other as one of half the size is from its law. */
    const double unresolved =
        self->half_unresolved * pow(fmax(2 * independent / self->half, 1), self->rate);
    /* A sample that is spread over many atoms averages out their gaps. */
    terms[SOT_BIAS_ATOMS] =
        hardness * (gain * unresolved / fmax(1 - unresolved, 0.01) + rule.temperature);
    /* To second order: atoms that happen to fit the source have a flat potential. */
    terms[SOT_NOISE_ATOMS] += 2 * gain / independent;
    return SOT_OK;
}

static sot_status find_terms(sot_drawn_atoms *self, const sot_problem *problem,
                             const sot_cloud *samples, const double *potential,
                             const sot_report *report, sot_pool *pool, double *terms)
{
    const sot_cloud *atoms = &problem->sides[SOT_TARGET];
    terms[SOT_BIAS_ATOMS] = fabs(report->value);
    if (atoms->count < 2 * (size_t)PARTS)
        return SOT_OK;
    if (self->half == 0)
        SOT_TRY(find_resolution(self, problem, pool));
    const double independent = find_noise(self, problem, potential, &terms[SOT_NOISE_ATOMS]);
    const sot_reduction rule = {.potential = potential,
                                .weights = atoms->weights,
                                .temperature =
                                    problem->options->reg == SOT_REG_ENTROPY ? report->epsilon : 0};
    if (samples->count > 0)
        SOT_TRY(find_bias(self, problem, samples, rule, independent, pool, terms));
    if (!sot_cost_is_supplied(&problem->cost)) /* the truth is not below 0 */
        terms[SOT_BIAS_ATOMS] = fmin(terms[SOT_BIAS_ATOMS], fabs(report->value));
    return SOT_OK;
}

sot_status sot_drawn_atoms_error(sot_drawn_atoms *self, const sot_problem *problem,
                                 const sot_cloud *samples, const double *potential,
                                 const sot_report *report, sot_error_budget *error)
{
    SOT_SCOPED_POOL(pool);
    sot_error_budget whole = {0};
    SOT_TRY(find_terms(self, problem, samples, potential, report, &pool, whole.terms));
    *error = (sot_error_budget){0};
    sot_budget_add(error, sqrt(1 - self->share), &whole);
    return SOT_OK;
}
