#include "lib/solvers/discrete/solution.h"

#include "lib/geometry/map.h"
#include "lib/solvers/discrete/nearest_map.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static sot_status solve(void *solver, bool wants_potentials, sot_solution *solution)
{
    return ((const sot_discrete_base *)solver)->solve(solver, wants_potentials, solution);
}

static bool has_equal_weights(const sot_support *support)
{
    return support->least_weight >= support->largest_weight * (1 - 1e-12);
}

static bool position_suffices(const sot_solution *solution, sot_side from)
{
    return solution->epsilon > 0 &&
           (solution->reg == SOT_REG_ENTROPY || solution->reg == SOT_REG_CHI2 ||
            (solution->reg == SOT_REG_L2 && has_equal_weights(&solution->pairs->sides[from])));
}

/* How the geometry should spread a point of `from`: unless `smooth`, to its best destination. */
static sot_reduction rule_for(const sot_solution *solution, sot_side from, bool smooth,
                              sot_pool *pool)
{
    const sot_support *to = &solution->pairs->sides[sot_opposite(from)];
    sot_reduction rule = {.potential = solution->potential[sot_opposite(from)],
                          .weights = to->weights,
                          .temperature = smooth ? solution->epsilon : 0,
                          .reg = solution->reg == SOT_REG_ENTROPY ? SOT_REG_ENTROPY : SOT_REG_CHI2};
    if (smooth && solution->reg != SOT_REG_L2)
        return rule;
    /* The l2 rule is that of chi2 against equal weights. */
    rule.weights = sot_pool_filled(pool, to->count, 1 / (double)to->count);
    rule.temperature *= solution->pairs->sides[from].largest_weight / (double)to->count;
    return rule;
}

/* The potentials at which points of `side` would send their own weight. */
static sot_status extend(const sot_solution *solution, sot_side side, bool smooth,
                         const double *points, size_t count, double *potential)
{
    SOT_SCOPED_POOL(pool);
    sot_geometry *geometry = NULL;
    sot_reduction rule = rule_for(solution, side, smooth, &pool);
    rule.transform = potential;
    if (smooth && rule.reg == SOT_REG_CHI2)
        rule.net_cost = SOT_NEW(&pool, double, count);
    SOT_TRY(sot_pairs_outside(solution->pairs, side, count, sot_opposite(side), &pool, &geometry));
    SOT_TRY(sot_geometry_reduce(geometry, points, count, &rule, 1));
    /* The minimum counts a quadratic term once, and the multiplier twice. */
    for (size_t i = 0; rule.net_cost && i < count; i++)
        potential[i] += potential[i] - rule.net_cost[i];
    for (size_t i = 0; solution->unbalanced && i < count; i++)
        potential[i] =
            sot_relaxed_potential(solution->pairs->problem->penalties[side], solution->epsilon,
                                  potential[i], solution->duals[side]);
    return SOT_OK;
}

static void shift_potential(const sot_solution *solution, sot_side side, size_t count,
                            double *potential)
{
    const double shift = solution->unbalanced ? solution->unbalanced->shifts[side]
                         : side == SOT_SOURCE ? solution->shift
                                              : -solution->shift;
    /* Any potential suits a weightless point that can reach nothing. */
    for (size_t i = 0; i < count; i++)
        potential[i] = isfinite(potential[i]) ? potential[i] + shift : 0;
}

sot_status sot_solution_potential(void *solver, sot_side side, double *potential)
{
    sot_solution solution;
    SOT_TRY(solve(solver, true, &solution));
    const sot_cloud *cloud = &solution.pairs->problem->sides[side];
    const sot_support *support = &solution.pairs->sides[side];
    const bool smooth = position_suffices(&solution, side) && solution.reg != SOT_REG_L2;
    if (support->count < cloud->count)
        SOT_TRY(extend(&solution, side, smooth, cloud->points, cloud->count, potential));
    for (size_t i = 0; i < support->count; i++)
        potential[support->origin[i]] = solution.potential[side][i];
    shift_potential(&solution, side, cloud->count, potential);
    return SOT_OK;
}

sot_status sot_solution_plan(void *solver, size_t first_row, size_t rows, double *plan)
{
    sot_solution solution;
    SOT_TRY(solve(solver, false, &solution));
    const sot_plan_rows *stored = &solution.plan;
    const size_t *row_of = solution.pairs->sides[SOT_SOURCE].origin;
    const size_t *column_of = solution.pairs->sides[SOT_TARGET].origin;
    const size_t columns = solution.pairs->problem->sides[SOT_TARGET].count;
    const bool by_rows = stored->side == SOT_SOURCE;
    const double scale = solution.unbalanced ? solution.unbalanced->mass : 1;
    memset(plan, 0, rows * columns * sizeof *plan);
    for (size_t index = 0; index < stored->rows; index++) {
        if (by_rows && row_of[index] - first_row >= rows)
            continue;
        sot_sparse_entries entries;
        SOT_TRY(stored->read(stored->data, index, &entries));
        for (size_t k = 0; k < entries.count; k++) {
            const size_t row = row_of[by_rows ? index : entries.indices[k]] - first_row;
            if (row < rows)
                plan[row * columns + column_of[by_rows ? entries.indices[k] : index]] =
                    scale * entries.mass[k];
        }
    }
    return SOT_OK;
}

sot_status sot_solution_row(void *solver, size_t row, uint32_t *columns, double *masses,
                            size_t *count)
{
    sot_solution solution;
    SOT_TRY(solve(solver, false, &solution));
    const sot_support *sides = solution.pairs->sides;
    const size_t *origin = sides[SOT_SOURCE].origin;
    const size_t *found =
        bsearch(&row, origin, sides[SOT_SOURCE].count, sizeof row, sot_compare_sizes);
    sot_sparse_entries entries = {0};
    assert(solution.plan.side == SOT_SOURCE);
    if (found)
        SOT_TRY(solution.plan.read(solution.plan.data, (size_t)(found - origin), &entries));
    for (size_t k = 0; k < entries.count; k++) {
        columns[k] = (uint32_t)sides[SOT_TARGET].origin[entries.indices[k]];
        masses[k] = entries.mass[k];
    }
    *count = entries.count;
    return SOT_OK;
}

static sot_status map_by_rule(const sot_solution *solution, bool smooth,
                              const sot_map_request *request)
{
    const sot_side from = request->from;
    if (request->output == SOT_OUTPUT_POTENTIAL)
        return extend(solution, from, smooth, request->points, request->count, request->mapped);
    SOT_SCOPED_POOL(pool);
    sot_geometry *geometry = NULL;
    const sot_reduction rule = rule_for(solution, from, smooth, &pool);
    SOT_TRY(sot_pairs_outside(solution->pairs, from, request->count, sot_opposite(from), &pool,
                              &geometry));
    return sot_geometry_map(geometry, &rule, request);
}

sot_status sot_solution_map(void *solver, const sot_map_request *request)
{
    sot_solution solution;
    SOT_TRY(solve(solver, true, &solution));
    const bool smooth = position_suffices(&solution, request->from);
    SOT_TRY(map_by_rule(&solution, smooth, request));
    if (!smooth && !(solution.are_transforms && request->output == SOT_OUTPUT_POTENTIAL))
        SOT_TRY(sot_map_like_nearest(solution.pairs, &solution.plan,
                                     solution.potential[request->from], request));
    const size_t *origin = solution.pairs->sides[sot_opposite(request->from)].origin;
    if (request->output == SOT_OUTPUT_POTENTIAL)
        shift_potential(&solution, request->from, request->count, request->mapped);
    for (size_t i = 0; request->output == SOT_OUTPUT_INDEX && i < request->count; i++)
        request->mapped[i] = (double)origin[(size_t)request->mapped[i]];
    return SOT_OK;
}
