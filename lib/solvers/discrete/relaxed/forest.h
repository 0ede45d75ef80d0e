/* A plan of a relaxed problem whose entries form a forest, and which is the best plan on them.
 *
 * Along a tree, u + v = c fixes the potentials but for one constant. That constant is the one at
 * which the masses that the penalties ask for balance, and the flows then follow from the leaves.
 * Nodes are the rows, followed by the columns. */
#ifndef SOT_DISCRETE_RELAXED_FOREST_H
#define SOT_DISCRETE_RELAXED_FOREST_H

#include "lib/solvers/discrete/relaxed/relaxation.h"

typedef struct sot_forest sot_forest;

/* Starts without edges. The problem's potentials are kept up to date. NULL if the pool has failed.
 */
sot_forest *sot_forest_create(sot_relaxed_problem *problem, sot_pool *pool);

/* Adds an edge between two trees, for a first plan; then call sot_forest_settle_all. */
void sot_forest_plant(sot_forest *forest, size_t row, size_t column, double cost, double flow);
void sot_forest_settle_all(sot_forest *forest);

/* Brings in a pair whose cost is below u + v, and drops the edges that this empties, which lowers
 * the objective. Returns the number of nodes visited. */
size_t sot_forest_enter(sot_forest *forest, size_t row, size_t column, double cost);

/* Puts the forest in the one form that follows from its saved fields. Call it before reading or
 * saving, and after loading, when it returns false if those fields are no forest. */
bool sot_forest_tidy(sot_forest *forest);

sot_sparse_entries sot_forest_column(sot_forest *forest, size_t column);
double sot_forest_transport_cost(const sot_forest *forest);
void sot_forest_describe(sot_forest *forest, const sot_state_visitor *visitor);

#endif
