#include "lib/solvers/discrete/exact/restricted.h"

/* The trust in the simplex's units: as many as leave room for a path through every node. */
static int64_t whole_trust(const sot_restricted *self)
{
    return (int64_t)1 << (__builtin_clzll(self->level->nodes) - 6);
}

/* Rounds down, so that what is feasible for the simplex is feasible. */
static int64_t whole_cost(const sot_restricted *self, double reduced)
{
    const double trusts = reduced / self->trust;
    const double scaled = (trusts > 4 ? 4 : trusts < -4 ? -4 : trusts) * (double)whole_trust(self);
    return (int64_t)scaled - ((double)(int64_t)scaled > scaled);
}

void sot_restricted_load(sot_restricted *self)
{
    const sot_level *level = self->level;
    sot_simplex *simplex = &self->simplex;
    const int32_t root = simplex->root;
    const int64_t trust = whole_trust(self);
    sot_arc *arc = simplex->arcs;
    for (size_t node = 0; node < level->nodes; node++) {
        const int32_t own = (int32_t)node;
        const int32_t parent = simplex->parents[node];
        simplex->costs[node] =
            parent == root
                ? trust
                : whole_cost(self, sot_reduced_cost(self, node, (size_t)parent,
                                                    sot_level_cost(level, node, (size_t)parent)));
        *arc++ = own < simplex->rows ? (sot_arc){own, root, trust} : (sot_arc){root, own, trust};
        for (size_t k = node * SOT_NEIGHBOURS; k < (node + 1) * SOT_NEIGHBOURS; k++) {
            const int32_t other = self->pricer.neighbours[k];
            if (other < 0)
                continue;
            const int64_t cost = whole_cost(
                self, sot_reduced_cost(self, node, (size_t)other, self->pricer.costs[k]));
            *arc = own < other ? (sot_arc){own, other, cost} : (sot_arc){other, own, cost};
            arc += cost <= 2 * trust;
        }
    }
    simplex->arcs_count = (size_t)(arc - simplex->arcs);
    sot_simplex_set_potentials(simplex);
}

/* Moves the constant that u and v share to where it costs them the fewest digits. */
static void balance_potentials(const sot_restricted *self)
{
    const sot_level *level = self->level;
    const size_t rows = level->counts[SOT_SOURCE];
    double excess = 0;
    for (size_t node = 0; node < level->nodes; node++)
        excess += sot_mass_value(level->masses[node]) * self->potentials[node] *
                  (node < rows ? 0.5 : -0.5);
    for (size_t node = 0; node < level->nodes; node++)
        self->potentials[node] -= node < rows ? excess : -excess;
}

sot_status sot_restricted_begin(sot_restricted *self, double trust)
{
    if (!(trust < 0x1p1000))
        return SOT_FAIL(SOT_ERROR_NUMERIC,
                        "the potentials overflow double precision; rescale the costs");
    /* A power of two scales without rounding. */
    self->trust = ldexp(1, ilogb(fmax(trust, DBL_MIN) * (1 - DBL_EPSILON)) + 1);

    balance_potentials(self);
    sot_restricted_load(self);
    return SOT_OK;
}

void sot_restricted_end(const sot_restricted *self)
{
    const int64_t trust = whole_trust(self);
    for (int32_t node = 0; node < self->simplex.root; node++) {
        const double rise = (double)(sot_simplex_potential(&self->simplex, node) - trust) /
                            (double)trust * self->trust;
        self->potentials[node] += node < self->simplex.rows ? rise : -rise;
    }
}

/* A geometric mean, which huge costs hardly sway. */
double sot_restricted_second_best(const sot_restricted *self)
{
    double exponents = 0;
    double count = 0;
    for (size_t node = 0; node < self->level->nodes; node++) {
        double second = INFINITY;
        for (size_t k = node * SOT_NEIGHBOURS; k < (node + 1) * SOT_NEIGHBOURS; k++) {
            const int32_t other = self->pricer.neighbours[k];
            const double reduced =
                other < 0 ? 0 : sot_reduced_cost(self, node, (size_t)other, self->pricer.costs[k]);
            second = reduced > 0 && reduced < second ? reduced : second;
        }
        exponents += second < INFINITY ? ilogb(second) : 0;
        count += second < INFINITY;
    }
    return count > 0 ? exp2(exponents / count) : 0;
}

void sot_restricted_make_feasible(const sot_restricted *self)
{
    double *potentials = self->potentials;
    for (size_t k = 0; k < self->level->nodes * SOT_NEIGHBOURS; k++) {
        if (self->pricer.neighbours[k] < 0)
            continue;
        const size_t node = k / SOT_NEIGHBOURS;
        const size_t other = (size_t)self->pricer.neighbours[k];
        const size_t larger = fabs(potentials[node]) > fabs(potentials[other]) ? node : other;
        potentials[larger] =
            fmin(potentials[larger], self->pricer.costs[k] - potentials[node + other - larger]);
    }
}

sot_review sot_review_plan(const sot_restricted *self, bool excused, double *tree_costs)
{
    const sot_level *level = self->level;
    const sot_simplex *simplex = &self->simplex;
    sot_review found = {0};
    for (size_t node = 0; node < level->nodes; node++) {
        const size_t parent = (size_t)simplex->parents[node];
        const sot_mass flow = simplex->flows[node];
        if (parent == level->nodes) {
            found.unmoved += sot_mass_value(flow) / 2;
            found.leaves_mass |= !excused && !sot_is_rounding(flow, level->masses[node]);
            continue;
        }
        const double cost = tree_costs[node] = sot_level_cost(level, node, parent);
        if (!sot_is_rounding(flow, level->masses[node]) ||
            !sot_is_rounding(flow, level->masses[parent]))
            found.cost += sot_mass_value(flow) * fabs(cost);
        found.size += sot_mass_value(flow) *
                      (fabs(cost) + fabs(self->potentials[node]) + fabs(self->potentials[parent]));
    }
    found.leaves_mass |= found.unmoved > SOT_MASS_ROUNDING;
    return found;
}

static void note_error(const sot_restricted *self, size_t node, size_t other, double cost,
                       double error, sot_review *found)
{
    const bool is_wrong = error > 2 * sot_rounding_of_pair(self, node, other, cost) +
                                      4 * DBL_EPSILON * found->size + DBL_MIN;
    found->worst_error = is_wrong && error > found->worst_error ? error : found->worst_error;
}

void sot_review_potentials(const sot_restricted *self, sot_side priced, const double *tree_costs,
                           sot_review *found)
{
    const sot_level *level = self->level;
    for (size_t node = 0; node < level->nodes; node++) {
        const size_t parent = (size_t)self->simplex.parents[node];
        if (parent < level->nodes && self->simplex.flows[node] > 0)
            note_error(self, node, parent, tree_costs[node],
                       fabs(sot_reduced_cost(self, node, parent, tree_costs[node])), found);
        if (node - sot_first_node(level, priced) >= level->counts[priced])
            continue;

        for (size_t k = node * SOT_NEIGHBOURS; k < (node + 1) * SOT_NEIGHBOURS; k++) {
            const size_t other = (size_t)self->pricer.neighbours[k];
            const double cost = self->pricer.costs[k];
            if (self->pricer.neighbours[k] >= 0)
                note_error(self, node, other, cost, -sot_reduced_cost(self, node, other, cost),
                           found);
        }
    }
}
