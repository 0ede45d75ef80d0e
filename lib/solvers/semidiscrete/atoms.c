#include "lib/solvers/semidiscrete/atoms.h"

#include "lib/core/random.h"
#include "lib/core/team.h"
#include "lib/geometry/cost/cost.h"
#include "lib/regularisers/unbalanced.h"

#include <math.h>
#include <string.h>

/* Atoms are compared by 104 bits of hash, which a sum of doubles can carry between shards. */
typedef struct atom_key {
    double hash[2];
    double weight;
} atom_key;

static uint64_t bits_of(double value)
{
    const double without_negative_zero = value + 0.0;
    uint64_t bits = 0;
    memcpy(&bits, &without_negative_zero, sizeof bits);
    return bits;
}

/* Drops the bits in which two computations of one number may differ. */
static uint64_t leading_bits(double value)
{
    return (bits_of(value) + ((uint64_t)1 << 27)) >> 28;
}

static atom_key key_of(const double *point, size_t dim, bool by_direction, double weight)
{
    const double norm = by_direction ? sot_norm(point, dim) : 0;
    uint64_t first = 1;
    uint64_t second = 2;
    for (size_t k = 0; k < dim; k++) {
        const uint64_t bits = norm > 0 ? leading_bits(point[k] / norm) : bits_of(point[k]);
        first = sot_mix_bits(first + bits);
        second = (second ^ first) * 0x9e3779b97f4a7c15 + bits;
    }
    return (atom_key){{(double)(first >> 12), (double)(sot_mix_bits(second) >> 12)}, weight};
}

/* Adds each copy's weight to its leader's. Returns whether there are copies. */
static bool find_leaders(atom_key *keys, size_t count, size_t *slots, size_t *leaders)
{
    const size_t slots_count = 2 * count;
    bool has_copies = false;
    for (size_t atom = 0; atom < count; atom++) {
        atom_key *key = &keys[atom];
        size_t slot = (size_t)key->hash[0] % slots_count;
        while (slots[slot] && (keys[slots[slot] - 1].hash[0] != key->hash[0] ||
                               keys[slots[slot] - 1].hash[1] != key->hash[1]))
            slot = (slot + 1) % slots_count;
        if (!slots[slot])
            slots[slot] = atom + 1;
        leaders[atom] = slots[slot] - 1;
        if (leaders[atom] != atom) {
            keys[leaders[atom]].weight += key->weight;
            key->weight = 0;
            has_copies = true;
        }
    }
    return has_copies;
}

static void keep_copies(sot_atoms *atoms, sot_pool *pool, const size_t *leaders)
{
    const size_t total = atoms->cloud->total;
    atoms->leaders = sot_pool_copy(pool, leaders, total, sizeof *leaders);
    atoms->shared = SOT_NEW(pool, double, total);
    atoms->next_copies = SOT_NEW(pool, size_t, total);
    for (size_t atom = total; atoms->next_copies && atom-- > 0;)
        if (leaders[atom] != atom) {
            atoms->next_copies[atom] = atoms->next_copies[leaders[atom]];
            atoms->next_copies[leaders[atom]] = atom;
        }
}

static sot_status merge_copies(sot_atoms *atoms, sot_pool *pool, const sot_problem *problem,
                               const sot_cloud *cloud)
{
    *atoms = (sot_atoms){.cloud = cloud,
                         .shards = problem->options->shard ? problem->options->team : NULL,
                         .count = cloud->count,
                         .penalty = problem->penalties[SOT_TARGET],
                         .weights = SOT_NEW(pool, double, cloud->count)};
    SOT_TRY(sot_pool_status(pool));
    sot_pool scratch = {0};
    atom_key *keys = SOT_NEW(&scratch, atom_key, cloud->total);
    size_t *slots = SOT_NEW(&scratch, size_t, 2 * cloud->total);
    size_t *leaders = SOT_NEW(&scratch, size_t, cloud->total);
    sot_status status = sot_pool_status(&scratch);
    for (size_t j = 0; status == SOT_OK && j < cloud->count; j++)
        keys[cloud->first + j] = key_of(cloud->points + j * problem->dim, problem->dim,
                                        problem->cost.kind == SOT_COST_COSINE, cloud->weights[j]);
    if (status == SOT_OK)
        status = sot_team_combine(atoms->shards, SOT_COMBINE_SUM, (double *)keys, 3 * cloud->total);
    if (status == SOT_OK) {
        if (find_leaders(keys, cloud->total, slots, leaders))
            keep_copies(atoms, pool, leaders);
        for (size_t atom = 0; atom < cloud->total; atom++)
            atoms->cells += keys[atom].weight > 0;
        for (size_t j = 0; j < cloud->count; j++)
            atoms->weights[j] = keys[cloud->first + j].weight;
        status = sot_pool_status(pool);
    }
    sot_pool_free(&scratch);
    return status;
}

sot_status sot_atoms_init(sot_atoms *atoms, sot_pool *pool, const sot_problem *problem)
{
    return merge_copies(atoms, pool, problem, &problem->sides[SOT_TARGET]);
}

bool sot_atoms_are_worth_sorting(const sot_atoms *atoms, const sot_problem *problem)
{
    /* Fewer fit the cache, and cool quickly, as they are. */
    enum { FEWEST_CELLS = 768 };
    return problem->cost.kind == SOT_COST_SQEUCLIDEAN && problem->dim <= SOT_BOX_DIM &&
           !problem->options->shard && atoms->cells >= FEWEST_CELLS;
}

sot_status sot_atoms_sort(sot_atoms *atoms, sot_pool *pool, const sot_problem *problem)
{
    const sot_cloud *given = &problem->sides[SOT_TARGET];
    sot_cloud *sorted = sot_pool_copy(pool, given, 1, sizeof *given);
    double *weights = SOT_NEW(pool, double, given->count);
    sot_bisection tree;
    SOT_TRY(sot_bisection_build(&tree, pool, given->points, given->count, problem->dim));
    for (size_t j = 0; j < given->count; j++)
        weights[j] = given->weights[tree.order[j]];
    sorted->points = tree.points;
    sorted->weights = weights;
    SOT_TRY(merge_copies(atoms, pool, problem, sorted));
    atoms->tree = tree;
    return SOT_OK;
}

double sot_atoms_required(const sot_atoms *atoms, const double *potential, double *required)
{
    return sot_find_required(
        atoms->penalty, &(sot_weighted_side){atoms->count, atoms->weights, potential, 0}, required);
}

sot_status sot_atoms_centre(const sot_atoms *atoms, double *potential)
{
    double mean = sot_dot(atoms->weights, potential, atoms->count);
    SOT_TRY(sot_team_combine(atoms->shards, SOT_COMBINE_SUM, &mean, 1));
    for (size_t j = 0; j < atoms->count; j++)
        potential[j] -= mean;
    return SOT_OK;
}

sot_status sot_atoms_fill_copies(const sot_atoms *atoms, double *potential)
{
    if (!atoms->leaders)
        return SOT_OK;
    const sot_cloud *cloud = atoms->cloud;
    memset(atoms->shared, 0, cloud->total * sizeof(double));
    memcpy(atoms->shared + cloud->first, potential, atoms->count * sizeof(double));
    SOT_TRY(sot_team_combine(atoms->shards, SOT_COMBINE_SUM, atoms->shared, cloud->total));
    for (size_t j = 0; j < atoms->count; j++)
        potential[j] = atoms->shared[atoms->leaders[cloud->first + j]];
    return SOT_OK;
}

bool sot_atoms_is_empty(const sot_atoms *atoms, size_t atom)
{
    const size_t number = atoms->cloud->first + atom;
    return atoms->weights[atom] == 0 && (!atoms->leaders || atoms->leaders[number] == number);
}

size_t sot_atoms_pick_copy(const sot_atoms *atoms, size_t leader, const double *point, size_t dim)
{
    if (!atoms->leaders || !atoms->next_copies[leader])
        return leader;
    uint64_t hash = leader;
    for (size_t k = 0; k < dim; k++)
        hash = sot_mix_bits(hash + leading_bits(point[k]) + 1);
    double left = (double)(hash >> 11) * 0x1p-53 * atoms->weights[leader];
    size_t picked = leader;
    size_t copy = leader;
    do {
        if (atoms->cloud->weights[copy] > 0)
            picked = copy;
        left -= atoms->cloud->weights[copy];
        copy = atoms->next_copies[copy];
    } while (copy && left >= 0);
    return picked;
}
