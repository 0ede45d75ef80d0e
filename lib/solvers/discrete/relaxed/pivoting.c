/* An exact active-set method for the relaxed problems, in linear memory. An optimal plan is a
 * forest, and pairs that cost less than u + v enter it one at a time until there are none. An
 * iteration looks at every row once. */
#include "lib/core/halt.h"
#include "lib/solvers/discrete/relaxed/forest.h"

enum {
    /* Longer steps tidy the forest less often, and lose more to a stop. */
    PAIRS_PER_STEP = 1 << 27,
    PAIRS_PER_NODE = 24 /* visiting a node of a tree takes as long as pricing this many pairs */
};

typedef struct pivoting {
    sot_relaxed_problem *problem;
    sot_forest *forest;
    double *buffer;
    uint32_t *indices;
    uint64_t next_row;
    uint64_t pivot_size; /* the nodes that recent pivots visited */
} pivoting;

typedef struct candidate {
    size_t row, column;
    double cost, gain;
} candidate;

/* Where the net cost is `least`. */
static size_t cheapest_index(const pivoting *self, const double *costs, const double *potential,
                             size_t count, double least)
{
    self->problem->pairs.kernels->indices_below(costs, potential, count, nextafter(least, INFINITY),
                                                self->indices);
    return self->indices[0];
}

/* Sends each column to its cheapest row, while the potentials are still 0. */
static sot_status plant_columns(const pivoting *self)
{
    sot_pairs *pairs = &self->problem->pairs;
    const size_t rows = pairs->sides[SOT_SOURCE].count;
    const double *u = self->problem->potential[SOT_SOURCE];
    for (size_t j = 0; j < pairs->sides[SOT_TARGET].count; j++) {
        if (sot_is_halted_at(j, rows))
            return sot_halt_status();
        const double *costs = sot_pairs_row(pairs, SOT_TARGET, j, self->buffer);
        const double least = pairs->kernels->least_net_cost(costs, u, rows);
        sot_forest_plant(self->forest, cheapest_index(self, costs, u, rows, least), j, least,
                         pairs->sides[SOT_TARGET].weights[j]);
    }
    return SOT_OK;
}

static sot_status create(sot_relaxed_problem *problem, sot_pool *pool, void **engine)
{
    const sot_support *sides = problem->pairs.sides;
    const size_t longer = sot_max_size(sides[SOT_SOURCE].count, sides[SOT_TARGET].count);
    pivoting *self = *engine = SOT_NEW(pool, pivoting, 1);
    const pivoting made = {.problem = problem,
                           .forest = sot_forest_create(problem, pool),
                           .buffer = SOT_NEW(pool, double, longer),
                           .indices = SOT_NEW(pool, uint32_t, longer)};
    SOT_TRY(sot_pool_status(pool));
    *self = made;
    if (problem->penalties[SOT_TARGET].inverse_penalty == 0)
        SOT_TRY(plant_columns(self));
    sot_forest_settle_all(self->forest);
    sot_forest_tidy(self->forest);
    return SOT_OK;
}

/* Replaces `best` if the row has a pair that gains more, beyond the rounding of its terms. */
static void price_row(const pivoting *self, size_t row, candidate *best)
{
    sot_pairs *pairs = &self->problem->pairs;
    const size_t columns = pairs->sides[SOT_TARGET].count;
    const double u = self->problem->potential[SOT_SOURCE][row];
    const double *v = self->problem->potential[SOT_TARGET];
    const double *costs = sot_pairs_row(pairs, SOT_SOURCE, row, self->buffer);
    const double least = pairs->kernels->least_net_cost(costs, v, columns);
    if (!(u - least > best->gain))
        return;
    const size_t column = cheapest_index(self, costs, v, columns, least);
    if (u - least > 64 * DBL_EPSILON * (fabs(u) + fabs(v[column])))
        *best = (candidate){row, column, costs[column], u - least};
}

static sot_status advance(void *engine, bool *ended)
{
    pivoting *self = engine;
    const size_t rows = self->problem->pairs.sides[SOT_SOURCE].count;
    const size_t columns = self->problem->pairs.sides[SOT_TARGET].count;
    for (size_t work = 0; work < PAIRS_PER_STEP && self->next_row < rows;) {
        /* The larger the trees, the dearer a pivot, and the longer the search for a good one. */
        if (sot_is_halted_at(self->next_row, columns))
            return sot_halt_status();
        candidate best = {0};
        size_t priced = 0;
        for (; priced <= self->pivot_size && self->next_row < rows; priced += columns)
            price_row(self, self->next_row++, &best);
        work += priced;
        if (best.gain > 0) {
            const size_t visited = sot_forest_enter(self->forest, best.row, best.column, best.cost);
            self->pivot_size = (3 * self->pivot_size + visited) / 4;
            work += PAIRS_PER_NODE * visited;
        }
    }
    *ended = self->next_row >= rows;
    if (*ended)
        self->next_row = 0;
    sot_forest_tidy(self->forest);
    return SOT_OK;
}

static sot_status read_column(void *engine, size_t column, sot_sparse_entries *entries)
{
    *entries = sot_forest_column(((pivoting *)engine)->forest, column);
    return SOT_OK;
}

static double transport_cost(const void *engine)
{
    return sot_forest_transport_cost(((const pivoting *)engine)->forest);
}

static void describe(void *engine, const sot_state_visitor *visitor)
{
    pivoting *self = engine;
    sot_forest_describe(self->forest, visitor);
    sot_state_count(visitor, "next_row", &self->next_row);
    sot_state_count(visitor, "pivot_size", &self->pivot_size);
}

static sot_status restored(void *engine)
{
    if (!sot_forest_tidy(((pivoting *)engine)->forest))
        return SOT_FAIL(SOT_ERROR_DAMAGED, "the saved plan is not a forest");
    return SOT_OK;
}

const sot_relaxed_engine sot_pivoting_engine = {.create = create,
                                                .advance = advance,
                                                .read = read_column,
                                                .transport_cost = transport_cost,
                                                .describe = describe,
                                                .restored = restored,
                                                .patience = 20};
