/* The atoms as the solver sees them: equal ones share a cell, so the first takes all their weight.
 */
#ifndef SOT_SEMIDISCRETE_ATOMS_H
#define SOT_SEMIDISCRETE_ATOMS_H

#include "lib/core/memory.h"
#include "lib/core/problem.h"
#include "lib/geometry/bisection/bisection.h"

typedef struct sot_atoms {
    const sot_cloud *cloud;
    const sot_team *shards; /* NULL unless the atoms are spread over a team */
    size_t count;           /* held by this process */
    double *weights;        /* merged: 0 for later copies, and for atoms that had none */
    sot_marginal_penalty penalty;
    double cells; /* atoms of positive merged weight, over all shards */
    /* Over all shards, and NULL if no atoms are equal. */
    size_t *leaders, *next_copies;
    double *shared;
    sot_bisection tree; /* once they are sorted; `cloud` is then a copy in its order */
} sot_atoms;

sot_status sot_atoms_init(sot_atoms *atoms, sot_pool *pool, const sot_problem *problem);

/* Whether the atoms are so many, in so few dimensions, that neighbours had better lie together in
 * memory. Sorting them voids all that is held by atom. */
bool sot_atoms_are_worth_sorting(const sot_atoms *atoms, const sot_problem *problem);
sot_status sot_atoms_sort(sot_atoms *atoms, sot_pool *pool, const sot_problem *problem);

/* The row that an atom has among those of the problem. */
static inline size_t sot_atoms_row(const sot_atoms *atoms, size_t atom)
{
    return atoms->tree.order ? atoms->tree.order[atom] : atom;
}

/* An atom under a tenth of the mean weight is light: too seldom hit for its own error to be
 * measured. A larger share would take ordinary atoms from the steps. */
static inline double sot_atoms_light_weight(const sot_atoms *atoms)
{
    return 0.1 / atoms->cells;
}

/* As sot_find_required, for a potential on atoms that one process holds. */
double sot_atoms_required(const sot_atoms *atoms, const double *potential, double *required);

/* Shifts a potential to a weighted mean of zero. */
sot_status sot_atoms_centre(const sot_atoms *atoms, double *potential);

/* Gives each copy its leader's potential. */
sot_status sot_atoms_fill_copies(const sot_atoms *atoms, double *potential);

/* Whether an atom and all its copies have no weight. */
bool sot_atoms_is_empty(const sot_atoms *atoms, size_t atom);

/* One of a leader's copies, by weight. The same point always gets the same one. */
size_t sot_atoms_pick_copy(const sot_atoms *atoms, size_t leader, const double *point, size_t dim);

#endif
