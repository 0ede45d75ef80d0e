/* Single linkage, by Kruskal's method. Two atoms are as close as one comes to winning a sample of
 * the other's. */
#include "lib/solvers/semidiscrete/audit/clusters.h"

#include "lib/core/disjoint_sets.h"

#include <math.h>
#include <stdlib.h>

/* Of each sample, and of each atom that won none. With fewer, chance would leave cells unlinked. */
enum { RIVALS = 2 };

typedef struct link {
    double margin;
    uint32_t ends[2];
} link;

typedef struct forest {
    size_t *parents;
    size_t trees;
} forest;

static void join(forest *sets, size_t atom, size_t other)
{
    const size_t root = sot_root_of(sets->parents, atom);
    const size_t other_root = sot_root_of(sets->parents, other);
    sets->parents[root] = other_root;
    sets->trees -= root != other_root;
}

static int compare_links(const void *left, const void *right)
{
    const link *a = left;
    const link *b = right;
    if (a->margin != b->margin)
        return a->margin < b->margin ? -1 : 1;
    return a->ends[0] != b->ends[0] ? (a->ends[0] < b->ends[0] ? -1 : 1)
                                    : (a->ends[1] > b->ends[1]) - (a->ends[1] < b->ends[1]);
}

static link link_of(const sot_witnesses *witnesses, size_t sample, size_t atom)
{
    return (link){sot_witness_margin(witnesses, sample, atom),
                  {(uint32_t)witnesses->winners[sample], (uint32_t)atom}};
}

static sot_status join_closest(const sot_witnesses *witnesses, sot_pool *pool, forest *sets)
{
    const sot_atoms *atoms = witnesses->spec->atoms;
    /* So many samples link all the cells that chance does not leave to their nearest ones. */
    const size_t samples = sot_min_size(witnesses->count, sot_max_size(2 * atoms->count, 2048));
    link *links = SOT_NEW(pool, link, RIVALS * (samples + atoms->count) + 1);
    sot_leaders *leaders = SOT_NEW(pool, sot_leaders, samples);
    SOT_TRY(sot_pool_status(pool));
    const sot_reduction rule = {
        .potential = witnesses->levels, .weights = atoms->weights, .leaders = leaders};
    SOT_TRY(sot_geometry_reduce(witnesses->geometry, witnesses->spec->samples.points, samples,
                                &rule, 1));
    size_t count = 0;
    for (size_t i = 0; i < samples; i++)
        for (size_t k = 0, rivals = 0; k < leaders[i].count && rivals < RIVALS; k++)
            if (leaders[i].places[k] != witnesses->winners[i] &&
                !sot_is_unwitnessed(witnesses, leaders[i].places[k])) {
                links[count++] = link_of(witnesses, i, leaders[i].places[k]);
                rivals++;
            }
    for (size_t j = 0; j < atoms->count; j++)
        for (size_t k = 0; k < sot_min_size(witnesses->nearest[j].count, RIVALS) &&
                           !sot_is_unwitnessed(witnesses, j);
             k++)
            links[count++] = link_of(witnesses, witnesses->nearest[j].places[k], j);
    qsort(links, count, sizeof *links, compare_links);
    for (size_t k = 0; k < count && sets->trees > SOT_MOST_CLUSTERS; k++)
        join(sets, links[k].ends[0], links[k].ends[1]);
    return SOT_OK;
}

sot_status sot_find_clusters(const sot_witnesses *witnesses, sot_pool *pool, uint8_t *clusters,
                             size_t *count)
{
    const sot_atoms *atoms = witnesses->spec->atoms;
    forest sets = {SOT_NEW(pool, size_t, atoms->count), atoms->count};
    SOT_TRY(sot_pool_status(pool));
    for (size_t j = 0; j < atoms->count; j++)
        sets.parents[j] = j;
    for (size_t j = 0; j < atoms->count; j++) {
        const sot_leaders *nearest = &witnesses->nearest[j];
        if (atoms->weights[j] == 0 || sot_is_unwitnessed(witnesses, j))
            join(&sets, j, witnesses->winners[nearest->count > 0 ? nearest->places[0] : 0]);
    }
    if (sets.trees > SOT_MOST_CLUSTERS)
        SOT_TRY(join_closest(witnesses, pool, &sets));
    /* Where nothing links more than the most, they are dealt out in turn. */
    size_t trees = 0;
    for (size_t j = 0; j < atoms->count; j++)
        if (sets.parents[j] == j)
            clusters[j] = (uint8_t)(trees++ % SOT_MOST_CLUSTERS);
    for (size_t j = 0; j < atoms->count; j++)
        clusters[j] = clusters[sot_root_of(sets.parents, j)];
    *count = sot_min_size(trees, SOT_MOST_CLUSTERS);
    return SOT_OK;
}
