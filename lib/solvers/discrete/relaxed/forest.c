#include "lib/solvers/discrete/relaxed/forest.h"

#include <string.h>

enum { NONE = -1 };

/* Edge e is made of the arcs 2e, which leaves its row, and 2e + 1, which leaves its column. */
typedef struct node {
    int32_t first_arc;
    int32_t up; /* the arc to its parent */
    int32_t depth, root;
} node;

/* A node in the order of a walk, where parents come first. */
typedef struct visit {
    int32_t node, parent, edge;
    double flow; /* on that edge, in the best plan on this tree */
} visit;

struct sot_forest {
    const sot_marginal_penalty *penalties;
    int32_t rows, nodes_count;
    double *weights, *potential; /* by node */
    node *nodes;

    uint64_t edges_count;
    int32_t *tails, *next_arc; /* by arc; an unused edge has no tails, and links to the next such */
    double *flow, *cost;
    int32_t unused_edge;

    visit *walk;
    int32_t *pending;
    uint32_t *read_rows;
    double *read_mass;
};

static sot_side side_of(const sot_forest *self, int32_t number)
{
    return number < self->rows ? SOT_SOURCE : SOT_TARGET;
}

sot_forest *sot_forest_create(sot_relaxed_problem *problem, sot_pool *pool)
{
    const sot_support *sides = problem->pairs.sides;
    const size_t rows = sides[SOT_SOURCE].count;
    const size_t nodes = rows + sides[SOT_TARGET].count;
    sot_forest *self = SOT_NEW(pool, sot_forest, 1);
    const sot_forest made = {.penalties = problem->penalties,
                             .rows = (int32_t)rows,
                             .nodes_count = (int32_t)nodes,
                             .weights = SOT_NEW(pool, double, nodes),
                             .potential = problem->potential[SOT_SOURCE],
                             .nodes = SOT_NEW(pool, node, nodes),
                             .tails = SOT_NEW(pool, int32_t, 2 * nodes),
                             .next_arc = SOT_NEW(pool, int32_t, 2 * nodes),
                             .flow = SOT_NEW(pool, double, nodes),
                             .cost = SOT_NEW(pool, double, nodes),
                             .walk = SOT_NEW(pool, visit, nodes),
                             .pending = SOT_NEW(pool, int32_t, nodes),
                             .read_rows = SOT_NEW(pool, uint32_t, rows),
                             .read_mass = SOT_NEW(pool, double, rows)};
    if (sot_pool_status(pool) != SOT_OK)
        return NULL;
    *self = made;
    memcpy(self->weights, sides[SOT_SOURCE].weights, rows * sizeof(double));
    memcpy(self->weights + rows, sides[SOT_TARGET].weights, (nodes - rows) * sizeof(double));
    sot_forest_tidy(self);
    return self;
}

static void attach(sot_forest *self, int32_t edge)
{
    for (int32_t arc = 2 * edge; arc <= 2 * edge + 1; arc++) {
        self->next_arc[arc] = self->nodes[self->tails[arc]].first_arc;
        self->nodes[self->tails[arc]].first_arc = arc;
    }
}

static void detach(sot_forest *self, int32_t edge)
{
    for (int32_t arc = 2 * edge; arc <= 2 * edge + 1; arc++) {
        int32_t *link = &self->nodes[self->tails[arc]].first_arc;
        while (*link != arc)
            link = &self->next_arc[*link];
        *link = self->next_arc[arc];
        self->tails[arc] = NONE;
    }
    self->next_arc[2 * (size_t)edge] = self->unused_edge;
    self->unused_edge = edge;
}

void sot_forest_plant(sot_forest *forest, size_t row, size_t column, double cost, double flow)
{
    const size_t edge =
        forest->unused_edge == NONE ? forest->edges_count++ : (size_t)forest->unused_edge;
    if (forest->unused_edge != NONE)
        forest->unused_edge = forest->next_arc[2 * edge];
    forest->tails[2 * edge] = (int32_t)row;
    forest->tails[2 * edge + 1] = forest->rows + (int32_t)column;
    forest->cost[edge] = cost;
    forest->flow[edge] = flow;
    attach(forest, (int32_t)edge);
}

/* Lists a tree and returns its size, or 0 if it has a cycle. */
static int32_t walk_tree(const sot_forest *self, int32_t root)
{
    node *nodes = self->nodes;
    visit *walk = self->walk;
    int32_t size = 1;
    walk[0] = (visit){root, NONE, NONE, 0};
    nodes[root] = (node){nodes[root].first_arc, NONE, 0, root};
    for (int32_t at = 0; at < size; at++) {
        const node from = nodes[walk[at].node];
        for (int32_t arc = from.first_arc; arc != NONE; arc = self->next_arc[arc]) {
            if (arc == from.up)
                continue;
            if (size == self->nodes_count)
                return 0;
            const int32_t child = self->tails[arc ^ 1];
            nodes[child] = (node){nodes[child].first_arc, arc ^ 1, from.depth + 1, root};
            walk[size++] = (visit){child, at, arc / 2, 0};
        }
    }
    return size;
}

/* What to add to the rows' potentials, and take from the columns', to balance a tree. */
static double balancing_shift(const sot_forest *self, int32_t size)
{
    const sot_marginal_penalty *penalties = self->penalties;
    double least = INFINITY;
    for (int32_t at = 0; penalties[SOT_SOURCE].kl && at < size; at++)
        if (self->walk[at].node < self->rows && self->potential[self->walk[at].node] < least)
            least = self->potential[self->walk[at].node];
    const double origins[2] = {penalties[SOT_SOURCE].kl ? least : 0, 0};
    double masses[2] = {0, 0};
    double inverse_penalties = 0;
    for (int32_t at = 0; at < size; at++) {
        const int32_t number = self->walk[at].node;
        const sot_side side = side_of(self, number);
        masses[side] += sot_penalty_mass(penalties[side], self->weights[number],
                                         self->potential[number] - origins[side]);
        inverse_penalties += penalties[side].inverse_penalty;
    }
    if (penalties[SOT_SOURCE].kl)
        return log(masses[SOT_SOURCE] / masses[SOT_TARGET]) /
                   penalties[SOT_SOURCE].inverse_penalty -
               least;
    return (masses[SOT_SOURCE] - masses[SOT_TARGET]) / inverse_penalties;
}

/* Sets the potentials of the walked tree, and the flows that they ask for. */
static void solve_tree(const sot_forest *self, int32_t size)
{
    visit *walk = self->walk;
    double *potential = self->potential;
    potential[walk[0].node] = 0;
    for (int32_t at = 1; at < size; at++)
        potential[walk[at].node] =
            self->cost[walk[at].edge] - potential[walk[walk[at].parent].node];
    const double shift = balancing_shift(self, size);
    const double shifts[2] = {shift, -shift};
    for (int32_t at = size - 1; at >= 0; at--) {
        const int32_t number = walk[at].node;
        const sot_side side = side_of(self, number);
        potential[number] += shifts[side];
        walk[at].flow +=
            sot_penalty_mass(self->penalties[side], self->weights[number], potential[number]);
        if (at > 0)
            walk[walk[at].parent].flow -= walk[at].flow;
    }
}

/* Moves the flows towards those of the walk while none is negative. Returns an edge that stops
 * them, or NONE. */
static int32_t move_flows(const sot_forest *self, int32_t size)
{
    const visit *walk = self->walk;
    double share = 1;
    int32_t blocking = NONE;
    for (int32_t at = 1; at < size; at++) {
        const double flow = self->flow[walk[at].edge];
        if (walk[at].flow <= 0 && flow <= share * (flow - walk[at].flow)) {
            share = flow > 0 ? flow / (flow - walk[at].flow) : 0;
            blocking = walk[at].edge;
        }
    }
    for (int32_t at = 1; at < size; at++) {
        double *flow = &self->flow[walk[at].edge];
        const double moved = (1 - share) * *flow + share * walk[at].flow;
        *flow = moved > 0 ? moved : 0;
    }
    return blocking;
}

/* A root inherits the rounding of its whole tree, so a leaf, whose one flow may be tiny, is not
 * made one where that can be helped. Of a pair, the row is the root, as its mass may vary. */
static int32_t root_near(const sot_forest *self, int32_t number)
{
    const int32_t arc = self->nodes[number].first_arc;
    if (arc == NONE || self->next_arc[arc] != NONE)
        return number;
    const int32_t neighbour = self->tails[arc ^ 1];
    const bool pair = self->next_arc[self->nodes[neighbour].first_arc] == NONE;
    return pair && number < self->rows ? number : neighbour;
}

static void settle_alone(const sot_forest *self, int32_t number)
{
    const sot_marginal_penalty penalty = self->penalties[side_of(self, number)];
    /* A kept column is left alone only if its weight is lost in rounding. */
    if (penalty.inverse_penalty > 0)
        self->potential[number] = sot_penalty_potential(penalty, self->weights[number], 0);
}

/* Makes a tree's plan the best on its edges, splitting it wherever a flow runs dry. */
static size_t settle(sot_forest *self, int32_t start)
{
    size_t visited = 0;
    size_t waiting = 0;
    self->pending[waiting++] = start;
    while (waiting > 0) {
        const int32_t root = root_near(self, self->pending[--waiting]);
        const int32_t size = walk_tree(self, root);
        visited += (size_t)size;
        if (size == 1) {
            settle_alone(self, root);
            continue;
        }
        solve_tree(self, size);
        const int32_t blocking = move_flows(self, size);
        if (blocking != NONE) {
            self->pending[waiting++] = self->tails[2 * (size_t)blocking];
            self->pending[waiting++] = self->tails[2 * (size_t)blocking + 1];
            detach(self, blocking);
        }
    }
    return visited;
}

void sot_forest_settle_all(sot_forest *forest)
{
    for (int32_t number = 0; number < forest->nodes_count; number++)
        forest->nodes[number].root = NONE;
    for (int32_t number = 0; number < forest->nodes_count; number++)
        if (forest->nodes[number].root == NONE)
            settle(forest, number);
}

/* Sends flow from a row to a column of the same tree, and back along the tree, until an edge runs
 * dry. Removes that edge and returns the amount. */
static double push_round_cycle(sot_forest *self, int32_t row, int32_t column)
{
    double amount = INFINITY;
    int32_t blocking = NONE;
    for (int pass = 0; pass < 2; pass++)
        for (int32_t ends[2] = {row, column}; ends[0] != ends[1];) {
            const sot_side end =
                self->nodes[ends[0]].depth >= self->nodes[ends[1]].depth ? SOT_SOURCE : SOT_TARGET;
            const int32_t arc = self->nodes[ends[end]].up;
            const bool falls = side_of(self, ends[end]) == end;
            if (pass == 1) {
                self->flow[arc / 2] += falls ? -amount : amount;
            } else if (falls && self->flow[arc / 2] < amount) {
                amount = self->flow[arc / 2];
                blocking = arc / 2;
            }
            ends[end] = self->tails[arc ^ 1];
        }
    if (blocking != NONE)
        detach(self, blocking);
    return amount;
}

size_t sot_forest_enter(sot_forest *forest, size_t row, size_t column, double cost)
{
    const int32_t ends[2] = {(int32_t)row, forest->rows + (int32_t)column};
    const bool closes_cycle = forest->nodes[ends[0]].root == forest->nodes[ends[1]].root;
    const double flow = closes_cycle ? push_round_cycle(forest, ends[0], ends[1]) : 0;
    if (!isfinite(flow))
        return 0;
    sot_forest_plant(forest, row, column, cost, flow);
    return settle(forest, ends[0]);
}

bool sot_forest_tidy(sot_forest *forest)
{
    if (forest->edges_count >= (uint64_t)forest->nodes_count)
        return false;
    for (int32_t number = 0; number < forest->nodes_count; number++)
        forest->nodes[number] = (node){NONE, NONE, 0, NONE};
    const size_t used = forest->edges_count;
    forest->edges_count = 0;
    forest->unused_edge = NONE;
    for (size_t edge = 0; edge < used; edge++) {
        const int32_t row = forest->tails[2 * edge];
        const int32_t column = forest->tails[2 * edge + 1];
        if (row == NONE)
            continue;
        if (row < 0 || row >= forest->rows || column < forest->rows ||
            column >= forest->nodes_count)
            return false;
        sot_forest_plant(forest, (size_t)row, (size_t)(column - forest->rows), forest->cost[edge],
                         forest->flow[edge]);
    }
    for (int32_t number = 0; number < forest->nodes_count; number++)
        if (forest->nodes[number].root == NONE && walk_tree(forest, number) == 0)
            return false;
    return true;
}

sot_sparse_entries sot_forest_column(sot_forest *forest, size_t column)
{
    size_t count = 0;
    for (int32_t arc = forest->nodes[(size_t)forest->rows + column].first_arc; arc != NONE;
         arc = forest->next_arc[arc]) {
        forest->read_rows[count] = (uint32_t)forest->tails[arc ^ 1];
        forest->read_mass[count++] = forest->flow[arc / 2];
    }
    return (sot_sparse_entries){count, forest->read_rows, forest->read_mass};
}

double sot_forest_transport_cost(const sot_forest *forest)
{
    double sum = 0;
    for (size_t edge = 0; edge < forest->edges_count; edge++)
        sum += forest->flow[edge] * forest->cost[edge];
    return sum;
}

void sot_forest_describe(sot_forest *forest, const sot_state_visitor *visitor)
{
    const size_t nodes = (size_t)forest->nodes_count;
    sot_state_count(visitor, "forest/edges", &forest->edges_count);
    sot_state_array(visitor, "forest/ends", SOT_FIELD_INT32, forest->tails, 2 * nodes);
    sot_state_array(visitor, "forest/flows", SOT_FIELD_FLOAT64, forest->flow, nodes);
    sot_state_array(visitor, "forest/costs", SOT_FIELD_FLOAT64, forest->cost, nodes);
}
