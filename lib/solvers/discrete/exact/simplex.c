#include "lib/solvers/discrete/exact/simplex.h"

#include <assert.h>
#include <math.h>

sot_simplex sot_simplex_create(size_t most_nodes, size_t most_arcs, sot_pool *pool)
{
    const size_t nodes = most_nodes + 1;
    return (sot_simplex){.arcs = SOT_NEW(pool, sot_arc, most_arcs),
                         .parents = SOT_NEW(pool, int32_t, nodes),
                         .costs = SOT_NEW(pool, int64_t, nodes),
                         .flows = SOT_NEW(pool, sot_mass, nodes),
                         .potentials = SOT_NEW(pool, uint64_t, nodes),
                         .next = SOT_NEW(pool, int32_t, nodes),
                         .previous = SOT_NEW(pool, int32_t, nodes),
                         .lasts = SOT_NEW(pool, int32_t, nodes),
                         .sizes = SOT_NEW(pool, int32_t, nodes)};
}

static void chain(const sot_simplex *self, int32_t before, int32_t after)
{
    self->next[before] = after;
    self->previous[after] = before;
}

static bool has_valid_parent(const sot_simplex *self, int32_t node)
{
    const int32_t parent = self->parents[node];
    return parent == self->root ||
           (parent >= 0 && parent < self->root && (parent < self->rows) != (node < self->rows));
}

/* Puts a finished subtree first among its parent's children. */
static void graft(const sot_simplex *self, int32_t node)
{
    const int32_t parent = self->parents[node];
    if (self->lasts[parent] == parent)
        self->lasts[parent] = self->lasts[node];
    else
        chain(self, self->lasts[node], self->next[parent]);
    chain(self, parent, node);
    self->sizes[parent] += self->sizes[node];
    self->flows[parent] -= self->flows[node];
}

bool sot_simplex_plant(sot_simplex *self, size_t rows, size_t nodes, const sot_mass *masses)
{
    self->rows = (int32_t)rows;
    const int32_t root = self->root = (int32_t)nodes;
    uint64_t *waiting = self->potentials; /* children yet to be grafted, and the node itself */
    for (int32_t node = 0; node <= root; node++) {
        self->lasts[node] = node;
        self->sizes[node] = 1;
        self->flows[node] = node < root ? masses[node] : 0;
        waiting[node] = 1;
    }
    for (int32_t node = 0; node < root; node++) {
        if (!has_valid_parent(self, node))
            return false;
        waiting[self->parents[node]]++;
    }
    for (int32_t start = 0; start < root; start++)
        for (int32_t node = start; node != root && --waiting[node] == 0;
             node = self->parents[node]) {
            if (self->flows[node] < (node >= self->rows))
                return false;
            graft(self, node);
        }
    self->parents[root] = -1;
    chain(self, self->lasts[root], root);
    return self->sizes[root] == root + 1;
}

void sot_simplex_set_potentials(sot_simplex *self)
{
    self->potentials[self->root] = 0;
    for (int32_t node = self->next[self->root]; node != self->root; node = self->next[node]) {
        const int64_t cost = node < self->rows ? self->costs[node] : -self->costs[node];
        self->potentials[node] = self->potentials[self->parents[node]] + (uint64_t)cost;
    }
}

static int64_t reduced_cost(const sot_simplex *self, const sot_arc *arc)
{
    return arc->cost - (int64_t)(self->potentials[arc->tail] - self->potentials[arc->head]);
}

/* The best arc of the first block that has one that gains, or NULL. */
static const sot_arc *find_entering(sot_simplex *self, size_t block, size_t *work)
{
    const sot_arc *entering = NULL;
    int64_t least = 0;
    for (size_t seen = 0; seen < self->arcs_count && !entering;) {
        const size_t first = self->cursor < self->arcs_count ? self->cursor : 0;
        const size_t end = sot_min_size(first + block, self->arcs_count);
        for (const sot_arc *arc = self->arcs + first; arc < self->arcs + end; arc++) {
            const int64_t cost = reduced_cost(self, arc);
            entering = cost < least ? arc : entering;
            least = cost < least ? cost : least;
        }
        self->cursor = end;
        seen += end - first;
        *work += end - first;
    }
    return entering;
}

typedef struct cycle {
    int32_t apex;
    int32_t leaving; /* the node whose arc runs dry */
    bool above_tail;
    sot_mass amount;
} cycle;

/* Mass goes down from the apex to the tail, and up again from the head. Of the arcs that run dry
 * first, the last on that way leaves. */
static cycle find_cycle(const sot_simplex *self, const sot_arc *arc)
{
    int32_t ends[2] = {arc->tail, arc->head};
    int32_t driest[2] = {-1, -1};
    sot_mass amounts[2] = {SOT_MOST_MASS, SOT_MOST_MASS};
    while (ends[0] != ends[1])
        if (self->sizes[ends[0]] < self->sizes[ends[1]]) {
            if (ends[0] < self->rows && self->flows[ends[0]] < amounts[0])
                amounts[0] = self->flows[driest[0] = ends[0]];
            ends[0] = self->parents[ends[0]];
        } else {
            if (ends[1] >= self->rows && self->flows[ends[1]] <= amounts[1])
                amounts[1] = self->flows[driest[1] = ends[1]];
            ends[1] = self->parents[ends[1]];
        }
    const bool above_tail = amounts[0] < amounts[1];
    assert(driest[!above_tail] >= 0);
    return (cycle){ends[0], driest[!above_tail], above_tail, amounts[!above_tail]};
}

static void send_up(const sot_simplex *self, int32_t node, int32_t apex, sot_mass amount)
{
    for (; node != apex; node = self->parents[node])
        self->flows[node] += node < self->rows ? amount : -amount;
}

static void cut_off(const sot_simplex *self, int32_t top, int32_t apex)
{
    const int32_t last = self->lasts[top];
    const int32_t before = self->previous[top];
    chain(self, before, self->next[last]);
    for (int32_t node = self->parents[top]; node >= 0 && self->lasts[node] == last;
         node = self->parents[node])
        self->lasts[node] = before;
    for (int32_t node = self->parents[top]; node != apex; node = self->parents[node])
        self->sizes[node] -= self->sizes[top];
}

/* Turns the subtree of `top` over, so that `foot` heads it. Each node on the path between them
 * follows with what it had before its child's subtree, and then what it had after. */
static void turn_over(const sot_simplex *self, int32_t foot, int32_t top)
{
    const int32_t total = self->sizes[top];
    int32_t end = self->lasts[foot];
    int32_t before = self->previous[foot];
    int32_t after = self->next[end];
    int32_t size = self->sizes[foot];
    int64_t cost = self->costs[foot];
    sot_mass flow = self->flows[foot];
    for (int32_t child = foot, node = self->parents[foot]; child != top;) {
        const bool has_rest = self->lasts[node] != self->lasts[child];
        const int32_t next_before = self->previous[node];
        const int32_t next_after = has_rest ? self->next[self->lasts[node]] : after;
        chain(self, end, node);
        if (has_rest)
            chain(self, before, after);
        end = has_rest ? self->lasts[node] : before;
        before = next_before;
        after = next_after;

        const int32_t parent = self->parents[node];
        const int32_t old_size = self->sizes[node];
        const int64_t old_cost = self->costs[node];
        const sot_mass old_flow = self->flows[node];
        self->parents[node] = child;
        self->sizes[node] = total - size;
        self->costs[node] = cost;
        self->flows[node] = flow;
        size = old_size;
        cost = old_cost;
        flow = old_flow;
        child = node;
        node = parent;
    }
    for (int32_t node = top; node != foot; node = self->parents[node])
        self->lasts[node] = end;
    self->lasts[foot] = end;
    self->sizes[foot] = total;
}

static void hang(const sot_simplex *self, int32_t top, int32_t parent, int32_t apex)
{
    const int32_t last = self->lasts[top];
    self->parents[top] = parent;
    chain(self, last, self->next[parent]);
    chain(self, parent, top);
    for (int32_t node = parent; node >= 0 && self->lasts[node] == parent;
         node = self->parents[node])
        self->lasts[node] = last;
    for (int32_t node = parent; node != apex; node = self->parents[node])
        self->sizes[node] += self->sizes[top];
}

/* Raises the potentials of a subtree, or lowers all others if those are fewer, and returns how
 * many. Walking from both ends lets two loads wait at once. */
static size_t shift(const sot_simplex *self, int32_t top, int64_t rise)
{
    const bool inside = 2 * (int64_t)self->sizes[top] <= self->root;
    const int32_t count = inside ? self->sizes[top] : self->root + 1 - self->sizes[top];
    const uint64_t change = (uint64_t)(inside ? rise : -rise);
    int32_t front = inside ? top : self->next[self->lasts[top]];
    int32_t back = inside ? self->lasts[top] : self->previous[top];
    for (int32_t pairs = count / 2; pairs > 0; pairs--) {
        self->potentials[front] += change;
        self->potentials[back] += change;
        front = self->next[front];
        back = self->previous[back];
    }
    if (count % 2)
        self->potentials[front] += change;
    return (size_t)count;
}

static size_t pivot(const sot_simplex *self, const sot_arc *arc)
{
    const int64_t gain = reduced_cost(self, arc);
    const cycle found = find_cycle(self, arc);
    if (found.amount > 0) {
        send_up(self, arc->tail, found.apex, -found.amount);
        send_up(self, arc->head, found.apex, found.amount);
    }
    const int32_t foot = found.above_tail ? arc->tail : arc->head;
    cut_off(self, found.leaving, found.apex);
    turn_over(self, foot, found.leaving);
    hang(self, foot, found.above_tail ? arc->head : arc->tail, found.apex);
    self->costs[foot] = arc->cost;
    self->flows[foot] = found.amount;
    return shift(self, foot, found.above_tail ? gain : -gain);
}

bool sot_simplex_run(sot_simplex *self, size_t work)
{
    /* Longer blocks find better arcs, and so trade pivots for searching. */
    const size_t block = 16 + (size_t)sqrt((double)self->arcs_count) / 2;
    for (size_t done = 0; done < work;) {
        const sot_arc *entering = find_entering(self, block, &done);
        if (!entering)
            return true;
        done += pivot(self, entering);
    }
    return false;
}
