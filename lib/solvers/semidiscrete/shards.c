#include "lib/solvers/semidiscrete/shards.h"

#include "lib/core/team.h"

#include <math.h>
#include <string.h>

void sot_shards_init(sot_shards *shards, sot_pool *pool, const sot_atoms *atoms, size_t rows)
{
    *shards = (sot_shards){atoms, SOT_NEW(pool, double, rows), SOT_NEW(pool, double, rows + 1),
                           SOT_NEW(pool, double, rows), SOT_NEW(pool, size_t, rows)};
}

/* Each row goes to the first rank that attains its minimum. */
static sot_status assign_hard(const sot_shards *shards, size_t count,
                              const sot_reduction *reduction)
{
    const sot_team *team = shards->atoms->shards;
    double *owners = shards->shares;
    for (size_t i = 0; i < count; i++)
        owners[i] = shards->own_transform[i] == shards->transform[i] ? team->rank : team->ranks;
    SOT_TRY(sot_team_combine(team, SOT_COMBINE_MIN, owners, count));
    memset(reduction->mass, 0, shards->atoms->count * sizeof(double));
    for (size_t i = 0; i < count; i++)
        if (owners[i] == team->rank && isfinite(shards->transform[i]))
            reduction->mass[shards->choice[i]]++;

    return SOT_OK;
}

/* A second pass spreads each row's share for this rank over its atoms. */
static sot_status assign_soft(const sot_shards *shards, sot_geometry *geometry, const double *rows,
                              size_t count, const sot_reduction *reduction)
{
    const sot_team *team = shards->atoms->shards;
    double *shares = shards->shares;
    double *totals = shards->own_transform;
    for (size_t i = 0; i < count; i++) {
        const double lead = shards->transform[i] - shards->own_transform[i];
        totals[i] = shares[i] = isfinite(lead) ? exp(lead / reduction->temperature) : 0;
    }
    SOT_TRY(sot_team_combine(team, SOT_COMBINE_SUM, totals, count));
    for (size_t i = 0; i < count; i++)
        if (totals[i] > 0) {
            shares[i] /= totals[i];
            shards->transform[i] -= reduction->temperature * log(totals[i]);
        }
    sot_reduction second = *reduction;
    second.transform = NULL;
    second.totals = NULL;
    second.row_weights = shares;
    second.net_cost = shards->own_transform;
    SOT_TRY(sot_geometry_reduce(geometry, rows, count, &second, 1));
    if (!reduction->totals)
        return SOT_OK;
    double *net_cost = &reduction->totals->net_cost;
    *net_cost = 0;
    for (size_t i = 0; i < count; i++)
        *net_cost += shares[i] > 0 ? shares[i] * second.net_cost[i] : 0;
    return sot_team_combine(team, SOT_COMBINE_SUM, net_cost, 1);
}

sot_status sot_shards_reduce(const sot_shards *shards, sot_geometry *geometry, const double *rows,
                             size_t count, const sot_reduction *reduction)
{
    const bool hard = reduction->temperature == 0;
    const sot_reduction first = {.potential = reduction->potential,
                                 .weights = reduction->weights,
                                 .temperature = reduction->temperature,
                                 .reach = reduction->reach,
                                 .transform = shards->own_transform,
                                 .choice = hard ? shards->choice : NULL};
    const sot_status status = sot_geometry_reduce(geometry, rows, count, &first, 1);
    memcpy(shards->transform, shards->own_transform, count * sizeof(double));
    shards->transform[count] = status == SOT_OK;
    SOT_TRY(sot_team_combine(shards->atoms->shards, SOT_COMBINE_MIN, shards->transform, count + 1));
    SOT_TRY(sot_team_outcome(status, shards->transform[count] == 0));

    SOT_TRY(hard ? assign_hard(shards, count, reduction)
                 : assign_soft(shards, geometry, rows, count, reduction));
    if (reduction->transform)
        memcpy(reduction->transform, shards->transform, count * sizeof(double));
    if (reduction->totals) {
        double sum = 0;
        for (size_t i = 0; i < count; i++)
            sum += shards->transform[i];
        *reduction->totals = (sot_row_totals){sum, hard ? sum : reduction->totals->net_cost};
    }
    return SOT_OK;
}
