#include "lib/solvers/discrete/exact/pricing.h"

#include "lib/core/halt.h"
#include "lib/core/tasks.h"
#include "lib/geometry/cost/cost.h"

#include <math.h>
#include <string.h>

enum {
    PADDING = 16,               /* the widest vector */
    MOST_UNSHARED_POINTS = 128, /* up to here, setting up for threads takes longer than they save */
    NODES_WORTH_THREADS = 1024,
    TASK_NODES = 64 /* fewer share out better, and are handed out more often */
};

/* The cost across the box that holds all points. Costs that are given are not rounded at all. */
static sot_status find_longest_cost(const sot_pairs *pairs, double *longest)
{
    const sot_ground_cost *cost = &pairs->problem->cost;
    *longest = sot_cost_is_supplied(cost)      ? 0
               : cost->kind == SOT_COST_COSINE ? 1
                                               : pairs->largest_cost;
    if (!(*longest < 1e290))
        return SOT_FAIL(SOT_ERROR_NUMERIC,
                        "the costs overflow double precision; rescale the points");
    return SOT_OK;
}

sot_status sot_pricer_open(sot_pricer *self, const sot_pairs *pairs, const sot_level *finest,
                           sot_pool *pool)
{
    const size_t longer = sot_max_size(finest->counts[SOT_SOURCE], finest->counts[SOT_TARGET]);
    const bool is_small = longer <= MOST_UNSHARED_POINTS;
    const int threads = is_small ? 1 : pairs->problem->threads;
    *self = (sot_pricer){.neighbours = SOT_NEW(pool, int32_t, finest->nodes * SOT_NEIGHBOURS),
                         .costs = SOT_NEW(pool, double, finest->nodes *SOT_NEIGHBOURS),
                         .least = SOT_NEW(pool, double, finest->nodes),
                         .threads = threads,
                         .kernels = sot_leader_kernels_for(sot_isa_chosen(), SOT_PRECISION_DOUBLE),
                         .leaders = SOT_NEW(pool, sot_leaders, longer),
                         .ones = sot_pool_filled(pool, longer, 1),
                         .bias = SOT_NEW(pool, double, longer + PADDING),
                         .scores = SOT_NEW(pool, double, (longer + PADDING) * (size_t)threads),
                         .room = longer + PADDING};
    SOT_EACH_SIDE (side) {
        const sot_geometry_spec spec = {sot_cost_from(*finest->cost, side), finest->dim,
                                        finest->counts[sot_opposite(side)], finest->counts[side],
                                        threads};
        SOT_TRY(sot_geometry_create(pool, spec, &self->geometries[side]));
        self->centres[side] = pairs->sides[side].centre;
    }
    return find_longest_cost(pairs, &self->longest_cost);
}

void sot_pricer_clear(sot_pricer *self, const sot_level *level)
{
    for (size_t k = 0; k < level->nodes * SOT_NEIGHBOURS; k++)
        self->neighbours[k] = -1;
}

bool sot_pricer_restore(sot_pricer *self, const sot_level *level)
{
    const size_t rows = level->counts[SOT_SOURCE];
    for (size_t k = 0; k < level->nodes * SOT_NEIGHBOURS; k++) {
        const size_t node = k / SOT_NEIGHBOURS;
        const size_t other = (size_t)self->neighbours[k];
        if (self->neighbours[k] < 0)
            continue;
        if (other >= level->nodes || (node < rows) == (other < rows))
            return false;
        self->costs[k] = sot_level_cost(level, node, other);
    }
    return true;
}

static sot_status reduce(const sot_pricer *self, sot_side side, const sot_level *columns,
                         const sot_level *rows, sot_reduction rule)
{
    const sot_side other = sot_opposite(side);
    rule.weights = self->ones;
    sot_geometry_set_columns(self->geometries[side],
                             columns->points + sot_first_node(columns, other) * columns->dim,
                             columns->counts[other], self->centres[side], SOT_PRECISION_DOUBLE);
    return sot_geometry_reduce(self->geometries[side],
                               rows->points + sot_first_node(rows, side) * rows->dim,
                               rows->counts[side], &rule, 1);
}

sot_status sot_pricer_transform(sot_pricer *self, sot_side side, const sot_level *from,
                                const double *given, const sot_level *to, double *potentials)
{
    double *transform = potentials + sot_first_node(to, side);
    SOT_TRY(reduce(self, side, from, to,
                   (sot_reduction){.potential = given + sot_first_node(from, sot_opposite(side)),
                                   .transform = transform}));
    /* Any potential is feasible for a point that reaches nothing. */
    for (size_t i = 0; i < to->counts[side]; i++)
        transform[i] = transform[i] < INFINITY ? transform[i] : 0;
    return SOT_OK;
}

/* Finds a node's leaders again, from costs that are each good to their own last digits. */
static void search_carefully(const sot_pricer *self, const sot_level *level, const sot_pass *pass,
                             int worker, size_t node, sot_leaders *leaders)
{
    const sot_side other = sot_opposite(pass->side);
    double *scores = self->scores + self->room * (size_t)worker;
    for (size_t j = 0; j < level->counts[other]; j++)
        scores[j] = -sot_level_cost(level, node, sot_first_node(level, other) + j);
    const sot_leader_search search = {scores, self->bias, level->counts[other],
                                      pass->tolerance * 0x1p-16, (uint32_t)node + pass->salt};
    self->kernels->find(&search, leaders);
}

/* SOT_NEIGHBOURS if it has none. Like the next, it has no branch to mispredict. */
static size_t slot_among(const int32_t *neighbours, int32_t node)
{
    int32_t from_end = 0;
#pragma omp simd reduction(| : from_end)
    for (int32_t k = 0; k < SOT_NEIGHBOURS; k++)
        from_end |= neighbours[k] == node ? SOT_NEIGHBOURS - k : 0;
    return (size_t)(SOT_NEIGHBOURS - from_end);
}

static size_t dearest_slot(const double *net_costs)
{
    double dearest = -INFINITY;
#pragma omp simd reduction(max : dearest)
    for (size_t k = 0; k < SOT_NEIGHBOURS; k++)
        dearest = net_costs[k] > dearest ? net_costs[k] : dearest;
    unsigned slots = 1U << (SOT_NEIGHBOURS - 1);
#pragma GCC unroll 16
    for (unsigned k = 0; k < SOT_NEIGHBOURS; k++)
        slots |= (unsigned)(net_costs[k] >= dearest) << k;
    return (size_t)__builtin_ctz(slots);
}

/* New neighbours take the slots of the dearest old ones. */
static void admit(const sot_pricer *self, const sot_level *level, const sot_pass *pass, size_t node,
                  const sot_leaders *leaders)
{
    int32_t *neighbours = self->neighbours + node * SOT_NEIGHBOURS;
    double *costs = self->costs + node * SOT_NEIGHBOURS;
    double net_costs[SOT_NEIGHBOURS];
    unsigned vacant = 0;
    for (unsigned k = 0; k < SOT_NEIGHBOURS; k++) {
        net_costs[k] = neighbours[k] < 0 ? INFINITY : costs[k] - pass->potentials[neighbours[k]];
        vacant |= (unsigned)(neighbours[k] < 0) << k;
    }
    double least = INFINITY;
    for (size_t rank = 0; rank < leaders->count; rank++) {
        const size_t other =
            sot_first_node(level, sot_opposite(pass->side)) + leaders->columns[rank];
        size_t slot = slot_among(neighbours, (int32_t)other);
        if (slot == SOT_NEIGHBOURS) {
            slot = vacant ? (size_t)__builtin_ctz(vacant) : dearest_slot(net_costs);
            vacant &= vacant - 1;
            neighbours[slot] = (int32_t)other;
            costs[slot] = sot_level_cost(level, node, other);
        }
        net_costs[slot] = -INFINITY;
        const double net_cost = costs[slot] - pass->potentials[other];
        least = net_cost < least ? net_cost : least;
    }
    self->least[node] = least;
}

/* Returns the largest size of a potential that takes part. */
static double fill_bias(const sot_pricer *self, const sot_level *level, const sot_pass *pass)
{
    const sot_side other = sot_opposite(pass->side);
    double largest = 0;
    for (size_t j = 0; j < level->counts[other] + PADDING; j++) {
        const size_t node = sot_first_node(level, other) + j;
        const bool counts = j < level->counts[other] && (!pass->marks || pass->marks[node]);
        self->bias[j] = counts ? pass->potentials[node] : -INFINITY;
        largest = counts && fabs(self->bias[j]) > largest ? fabs(self->bias[j]) : largest;
    }
    return largest;
}

typedef struct admission {
    const sot_pricer *pricer;
    const sot_level *level;
    const sot_pass *pass;
    double error; /* of the leaders' net costs */
} admission;

static void admit_leaders(void *data, size_t task, int worker)
{
    const admission *work = data;
    const sot_pass *pass = work->pass;
    const size_t end = sot_min_size((task + 1) * TASK_NODES, work->level->counts[pass->side]);
    for (size_t i = task * TASK_NODES; i < end && !sot_is_halted_at(i, 0); i++) {
        const size_t node = sot_first_node(work->level, pass->side) + i;
        sot_leaders *leaders = &work->pricer->leaders[i];
        if (pass->marks && pass->marks[node])
            leaders->count = 0;
        else if (work->error > pass->tolerance &&
                 !(leaders->bar - work->error > pass->potentials[node]))
            search_carefully(work->pricer, work->level, pass, worker, node, leaders);
        admit(work->pricer, work->level, pass, node, leaders);
    }
}

sot_status sot_pricer_run(sot_pricer *self, const sot_level *level, const sot_pass *pass)
{
    const double size = self->longest_cost + fill_bias(self, level, pass);
    const double blur = 4 * DBL_EPSILON * size;
    const double error = 16 * sqrt((double)level->dim) * blur;
    SOT_TRY(reduce(
        self, pass->side, level, level,
        (sot_reduction){
            .potential = self->bias, .leaders = self->leaders, .blur = blur, .salt = pass->salt}));
    const size_t count = level->counts[pass->side];
    sot_run_tasks(count >= NODES_WORTH_THREADS ? self->threads : 1, sot_ceil_div(count, TASK_NODES),
                  admit_leaders, &(admission){self, level, pass, error});
    return sot_halt_status();
}
