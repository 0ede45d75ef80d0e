/* A feasible plan and feasible potentials from any stage of the rounds. */
#include "lib/solvers/discrete/exact/rounds.h"

#include <math.h>

static void ship(const sot_rounds *self, size_t node, size_t other, sot_mass amount,
                 sot_sparse_plan *plan)
{
    const sot_level *finest = self->levels.at;
    const size_t row = sot_min_size(node, other);
    const size_t column = sot_max_size(node, other);
    const sot_shipment entry = {self->levels.indices[row], self->levels.indices[column], 0,
                                sot_level_cost(finest, row, column) * self->unit};
    if (entry.cost < INFINITY)
        sot_sparse_plan_add(plan, entry, amount, finest->masses[row], finest->masses[column]);
}

static bool has_tree(const sot_rounds *self)
{
    return self->level == 0 && self->phase != SOT_ROUND_UNSTARTED;
}

static sot_mass unmoved_at(const sot_rounds *self, size_t node)
{
    if (!has_tree(self))
        return self->levels.at->masses[node];
    return self->restricted.simplex.parents[node] == self->restricted.simplex.root
               ? self->restricted.simplex.flows[node]
               : 0;
}

/* By the north-west corner rule. Each tree has one node with such mass, so this closes no cycle. */
static void ship_unmoved(const sot_rounds *self, sot_sparse_plan *plan)
{
    const sot_level *finest = self->levels.at;
    size_t column = finest->counts[SOT_SOURCE] - 1;
    sot_mass unfilled = 0;
    for (size_t row = 0; row < finest->counts[SOT_SOURCE]; row++)
        for (sot_mass unsent = unmoved_at(self, row); unsent > 0;) {
            while (unfilled == 0)
                unfilled = unmoved_at(self, ++column);
            const sot_mass amount = unsent < unfilled ? unsent : unfilled;
            ship(self, row, column, amount, plan);
            unsent -= amount;
            unfilled -= amount;
        }
}

/* Short of the optimum, those of the level in hand are made feasible by c-transforms. */
static sot_status find_potentials(sot_rounds *self, const double **potentials)
{
    const sot_level *finest = self->levels.at;
    *potentials = self->phase == SOT_ROUND_OPTIMAL ? self->restricted.potentials : self->scratch;
    if (self->phase == SOT_ROUND_OPTIMAL)
        return SOT_OK;
    SOT_TRY(sot_pricer_transform(&self->restricted.pricer, SOT_SOURCE, self->restricted.level,
                                 self->restricted.potentials, finest, self->scratch));
    return sot_pricer_transform(&self->restricted.pricer, SOT_TARGET, finest, self->scratch, finest,
                                self->scratch);
}

sot_status sot_rounds_certify(sot_rounds *self, sot_sparse_plan *plan)
{
    const sot_level *finest = self->levels.at;
    const double *potentials = NULL;
    SOT_TRY(find_potentials(self, &potentials));
    for (size_t node = 0; node < finest->nodes; node++) {
        const sot_side side = node < finest->counts[SOT_SOURCE] ? SOT_SOURCE : SOT_TARGET;
        plan->potentials[side][self->levels.indices[node]] = potentials[node];
        if (has_tree(self) &&
            self->restricted.simplex.parents[node] != self->restricted.simplex.root)
            ship(self, node, (size_t)self->restricted.simplex.parents[node],
                 self->restricted.simplex.flows[node], plan);
    }
    if (self->phase != SOT_ROUND_OPTIMAL)
        ship_unmoved(self, plan);
    return SOT_OK;
}
