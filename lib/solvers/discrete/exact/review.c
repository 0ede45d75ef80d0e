#include "lib/solvers/discrete/exact/review.h"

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
