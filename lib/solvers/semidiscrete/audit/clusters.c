/* Single linkage, by Kruskal's method. Two atoms are as close as one comes to winning a sample of
 * the other's. */
#include "lib/solvers/semidiscrete/audit/clusters.h"

#include "lib/core/disjoint_sets.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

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

/* One sample of each cell that has any. Returns how many. */
static size_t pick_samples(const sot_witnesses *witnesses, bool *seen, size_t *picks)
{
    size_t count = 0;
    for (size_t i = 0; i < witnesses->count; i++)
        if (!seen[witnesses->winners[i]]) {
            seen[witnesses->winners[i]] = true;
            picks[count++] = i;
        }
    return count;
}

static sot_status link_rivals(const sot_witnesses *witnesses, const size_t *picks, size_t picked,
                              sot_pool *pool, link *links, size_t *count)
{
    const sot_atoms *atoms = witnesses->spec->atoms;
    const size_t dim = witnesses->spec->problem->dim;
    double *points = SOT_NEW(pool, double, picked *dim);
    sot_leaders *leaders = SOT_NEW(pool, sot_leaders, picked);
    SOT_TRY(sot_pool_status(pool));
    for (size_t i = 0; i < picked; i++)
        memcpy(points + i * dim, witnesses->spec->samples.points + picks[i] * dim,
               dim * sizeof *points);
    const sot_reduction rule = {
        .potential = witnesses->levels, .weights = atoms->weights, .leaders = leaders};
    SOT_TRY(sot_geometry_reduce(witnesses->geometry, points, picked, &rule, 1));
    for (size_t i = 0; i < picked; i++)
        for (size_t k = 0, rivals = 0; k < leaders[i].count && rivals < RIVALS; k++)
            if (leaders[i].columns[k] != witnesses->winners[picks[i]] &&
                !sot_is_unwitnessed(witnesses, leaders[i].columns[k])) {
                links[(*count)++] = link_of(witnesses, picks[i], leaders[i].columns[k]);
                rivals++;
            }
    for (size_t j = 0; j < atoms->count; j++)
        for (size_t k = 0; k < sot_min_size(witnesses->nearest[j].count, RIVALS) &&
                           !sot_is_unwitnessed(witnesses, j);
             k++)
            links[(*count)++] = link_of(witnesses, witnesses->nearest[j].columns[k], j);
    return SOT_OK;
}

static void join_until(forest *sets, const link *links, size_t count, size_t trees)
{
    for (size_t k = 0; k < count && sets->trees > trees; k++)
        join(sets, links[k].ends[0], links[k].ends[1]);
}

/* One sample of each tree that has any, in search of the closest atom of another. */
typedef struct scouting {
    const sot_witnesses *witnesses;
    size_t *numbers; /* of each atom's tree, from 0 */
    size_t *scouts, count;
    link *links; /* the best of each so far */
    /* For one search. */
    size_t *sent, *choices;
    double *points, *presence;
} scouting;

/* Sends the scouts of the trees whose numbers have `value` in this bit to all other trees. */
static sot_status search_across(scouting *work, size_t bit, size_t value)
{
    const sot_witnesses *witnesses = work->witnesses;
    const sot_audit_spec *spec = witnesses->spec;
    const size_t dim = spec->problem->dim;
    for (size_t j = 0; j < spec->atoms->count; j++)
        work->presence[j] = (work->numbers[j] & bit) != value && spec->atoms->weights[j] > 0 &&
                            !sot_is_unwitnessed(witnesses, j);
    size_t rows = 0;
    for (size_t i = 0; i < work->count; i++)
        if ((work->numbers[witnesses->winners[work->scouts[i]]] & bit) == value) {
            memcpy(work->points + rows * dim, spec->samples.points + work->scouts[i] * dim,
                   dim * sizeof *work->points);
            work->sent[rows++] = i;
        }
    const sot_reduction rule = {
        .potential = witnesses->levels, .weights = work->presence, .choice = work->choices};
    SOT_TRY(sot_geometry_reduce(witnesses->geometry, work->points, rows, &rule, 1));
    for (size_t row = 0; row < rows; row++) {
        link *best = &work->links[work->sent[row]];
        const link found = link_of(witnesses, work->scouts[work->sent[row]], work->choices[row]);
        if (work->presence[work->choices[row]] > 0 && found.margin < best->margin)
            *best = found;
    }
    return SOT_OK;
}

/* Two trees differ in some bit of their numbers, so a few searches of all trees at once do for a
 * search by each. They leave the links that they find at the start of work->links. */
static sot_status link_trees(scouting *work, const size_t *picks, size_t picked, const forest *sets,
                             bool *seen)
{
    const size_t atoms = work->witnesses->spec->atoms->count;
    size_t trees = 0;
    for (size_t j = 0; j < atoms; j++)
        if (sets->parents[j] == j)
            work->numbers[j] = trees++;
    for (size_t j = 0; j < atoms; j++)
        work->numbers[j] = work->numbers[sot_root_of(sets->parents, j)];
    memset(seen, 0, trees * sizeof *seen);
    work->count = 0;
    for (const size_t *pick = picks; pick < picks + picked; pick++) {
        bool *has_scout = &seen[work->numbers[work->witnesses->winners[*pick]]];
        if (!*has_scout) {
            work->links[work->count].margin = INFINITY;
            work->scouts[work->count++] = *pick;
        }
        *has_scout = true;
    }
    for (size_t bit = 1; bit < trees; bit *= 2) {
        SOT_TRY(search_across(work, bit, 0));
        SOT_TRY(search_across(work, bit, bit));
    }
    const size_t scouts = work->count;
    work->count = 0;
    for (size_t i = 0; i < scouts; i++)
        if (work->links[i].margin < INFINITY)
            work->links[work->count++] = work->links[i];
    return SOT_OK;
}

static sot_status join_closest(const sot_witnesses *witnesses, sot_pool *pool, forest *sets)
{
    const size_t atoms = witnesses->spec->atoms->count;
    link *links = SOT_NEW(pool, link, RIVALS * atoms + 1);
    size_t *picks = SOT_NEW(pool, size_t, atoms);
    bool *seen = SOT_NEW(pool, bool, atoms);
    forest trial = {sot_pool_copy(pool, sets->parents, atoms, sizeof(size_t)), sets->trees};
    SOT_TRY(sot_pool_status(pool));
    const size_t picked = pick_samples(witnesses, seen, picks);
    size_t count = 0;
    SOT_TRY(link_rivals(witnesses, picks, picked, pool, links, &count));
    qsort(links, count, sizeof *links, compare_links);
    /* Rivals alone may leave trees apart that lie close. The longest links wait for theirs. */
    join_until(&trial, links, count, 1);
    join_until(sets, links, count, trial.trees + SOT_MOST_CLUSTERS - 1);
    scouting work = {.witnesses = witnesses,
                     .numbers = SOT_NEW(pool, size_t, atoms),
                     .scouts = SOT_NEW(pool, size_t, sets->trees),
                     .links = links,
                     .sent = SOT_NEW(pool, size_t, sets->trees),
                     .choices = SOT_NEW(pool, size_t, sets->trees),
                     .points = SOT_NEW(pool, double, sets->trees * witnesses->spec->problem->dim),
                     .presence = SOT_NEW(pool, double, atoms)};
    SOT_TRY(sot_pool_status(pool));
    for (size_t before = SIZE_MAX; sets->trees > SOT_MOST_CLUSTERS && sets->trees < before;) {
        before = sets->trees;
        SOT_TRY(link_trees(&work, picks, picked, sets, seen));
        count = work.count;
        qsort(links, count, sizeof *links, compare_links);
        const size_t longest = sot_min_size(count / 2, SOT_MOST_CLUSTERS);
        join_until(sets, links, count - longest, SOT_MOST_CLUSTERS);
    }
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
            join(&sets, j, witnesses->winners[nearest->count > 0 ? nearest->columns[0] : 0]);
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
