#include "lib/solvers/semidiscrete/asgd/unbalanced.h"

#include "lib/core/random.h"
#include "lib/core/team.h"
#include "lib/geometry/cost/cost.h"

#include <string.h>

static double least_of(const double *transforms, size_t count)
{
    double least = DBL_MAX;
    for (size_t i = 0; i < count; i++)
        least = transforms[i] < least ? transforms[i] : least;
    return least;
}

sot_status sot_reduce_reweighted(const sot_problem *problem, sot_geometry *geometry,
                                 const sot_team *team, const sot_cloud *rows,
                                 const sot_reduction *reductions, size_t count,
                                 sot_reweighted_batch *batch, sot_reweighted_sums sums[2])
{
    sot_reduction passes[2] = {0};
    for (size_t k = 0; k < count; k++) {
        passes[k] = reductions[k];
        passes[k].mass = passes[k].mass_squared = NULL;
        passes[k].totals = NULL;
        passes[k].transform = batch->weights[k];
    }
    passes[1].net_cost = batch->net_costs;
    const sot_status status =
        sot_geometry_reduce(geometry, rows->points, rows->count, passes, count);
    for (size_t k = 0; k < count; k++)
        batch->least[k] = least_of(batch->weights[k], status == SOT_OK ? rows->count : 0);
    SOT_TRY(sot_team_combine(team, SOT_COMBINE_MIN, batch->least, count));
    SOT_TRY(status);
    for (size_t k = 0; k < count; k++) {
        sums[k] = sot_importance_rows(
            sot_penalty_behind(problem->penalties[SOT_SOURCE], reductions[k].temperature),
            batch->least[k], rows->count, batch->weights[k], passes[k].net_cost);
        passes[k].transform = passes[k].net_cost = NULL;
        passes[k].row_weights = batch->weights[k];
        passes[k].mass = reductions[k].mass;
    }
    SOT_TRY(sot_geometry_reduce(geometry, rows->points, rows->count, passes, count));
    if (!reductions->mass_squared)
        return SOT_OK;
    /* The geometry squares a row's weight along with its shares. */
    for (size_t i = 0; i < rows->count; i++)
        batch->weights[0][i] = sqrt(batch->weights[0][i]);
    passes->mass = NULL;
    passes->mass_squared = reductions->mass_squared;
    return sot_geometry_reduce(geometry, rows->points, rows->count, passes, 1);
}

/* By rejection, which leaves draws of the reweighted source. */
static sot_status thin_samples(sot_audit_spec *spec, sot_pool *pool)
{
    const sot_problem *problem = spec->problem;
    const size_t dim = problem->dim;
    const sot_cloud all = spec->samples;
    double *weights = SOT_NEW(pool, double, all.count);
    double *kept = SOT_NEW(pool, double, all.count *dim);
    SOT_TRY(sot_pool_status(pool));
    sot_geometry *geometry = NULL;
    SOT_TRY(sot_geometry_create(
        pool,
        (sot_geometry_spec){problem->cost, dim, spec->atoms->count, all.count, problem->threads},
        &geometry));
    sot_geometry_set_columns(geometry, spec->atoms->cloud->points, spec->atoms->count, spec->centre,
                             spec->precision);
    const sot_reduction rule = {.potential = spec->potential,
                                .weights = spec->atoms->weights,
                                .temperature = spec->epsilon,
                                .transform = weights};
    SOT_TRY(sot_geometry_reduce(geometry, all.points, all.count, &rule, 1));
    sot_importance_rows(sot_penalty_behind(problem->penalties[SOT_SOURCE], spec->epsilon),
                        least_of(weights, all.count), all.count, weights, NULL);
    sot_rng rng = sot_rng_for_block(problem->options->seed, SOT_PURPOSE_SOLVER,
                                    (uint64_t)spec->measured_samples, 1);
    spec->samples = (sot_cloud){.points = kept};
    for (size_t i = 0; i < all.count; i++)
        if (sot_rng_uniform(&rng) < weights[i])
            memcpy(kept + spec->samples.count++ * dim, all.points + i * dim, dim * sizeof *kept);
    return SOT_OK;
}

/* A cluster that shifts the required masses restores the balance sooner than one that has to cross
 * a gap. A light atom, which comes with a new scale, changes no required mass but its own. */
static void shorten_moves(const sot_audit_spec *spec, sot_findings *findings)
{
    const sot_atoms *atoms = spec->atoms;
    const double inverse_penalty =
        atoms->penalty.inverse_penalty +
        sot_penalty_behind(spec->problem->penalties[SOT_SOURCE], spec->epsilon).inverse_penalty;
    double *moves = findings->moves;
    double mean = 0;
    for (size_t j = 0; j < atoms->count; j++)
        mean += findings->scales[j] > 0 ? 0 : atoms->weights[j] * moves[j];
    double slope = 0;
    double curvature = DBL_MIN;
    for (size_t j = 0; j < atoms->count; j++)
        if (findings->scales[j] == 0) {
            slope -= spec->surplus[j] * (moves[j] - mean);
            curvature +=
                inverse_penalty * atoms->weights[j] * (moves[j] - mean) * (moves[j] - mean);
        }
    const double length = fmin(fmax(slope / curvature, 0), 1);
    double gain = length * slope;
    for (size_t j = 0; j < atoms->count; j++) {
        const bool is_light = findings->scales[j] > 0;
        moves[j] = (is_light ? 1 : length) * (moves[j] - mean);
        moves[j] /= fmax(fabs(moves[j]) * atoms->penalty.inverse_penalty, 1);
        gain += is_light ? fabs(spec->surplus[j] * moves[j]) : 0;
    }
    findings->overturned &= gain > spec->value_stderr / 2;
}

sot_status sot_audit_unbalanced(const sot_audit_spec *spec, double error, sot_pool *pool,
                                sot_findings *findings)
{
    const sot_marginal_penalty *penalties = spec->problem->penalties;
    const size_t count = spec->atoms->count;
    sot_audit_spec balanced = *spec;
    sot_atoms reweighted = *spec->atoms;
    reweighted.weights = SOT_NEW(pool, double, count);
    double *potential = SOT_NEW(pool, double, count);
    SOT_TRY(sot_pool_status(pool));
    if (penalties[SOT_SOURCE].inverse_penalty > 0)
        SOT_TRY(thin_samples(&balanced, pool));
    if (balanced.samples.count == 0)
        balanced.samples = spec->samples;
    sot_atoms_required(spec->atoms, spec->potential, reweighted.weights);
    for (size_t j = 0; j < count; j++) {
        const double ratio =
            reweighted.weights[j] > 0 ? spec->atoms->weights[j] / reweighted.weights[j] : 1;
        potential[j] = spec->potential[j] + spec->epsilon * log(ratio);
    }
    balanced.atoms = &reweighted;
    balanced.potential = potential;
    SOT_TRY(sot_audit(&balanced, pool, findings));
    shorten_moves(&balanced, findings);
    /* A penalty on the atoms would absorb the whole error at this price. */
    if (penalties[SOT_TARGET].inverse_penalty > 0)
        findings->doubt = fmin(findings->doubt, error / penalties[SOT_TARGET].inverse_penalty / 2);
    return SOT_OK;
}
