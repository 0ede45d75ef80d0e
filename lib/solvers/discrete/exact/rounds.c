#include "lib/solvers/discrete/exact/rounds.h"

#include <math.h>
#include <string.h>

/* The first trust of a level, in typical reduced costs of a second-best neighbour, and its growth
 * while mass is left. More takes fewer rounds; less keeps the potentials from following a graph
 * that still lacks the right arcs. */
static const double FIRST_TRUST = 1024, GROWTH = 2;
/* The most trust, in largest errors. More risks less of leaving mass again, and adds fewer digits.
 */
static const double TRUST_OVER_ERROR = 1024;
/* The largest error with which a coarse level is left, in those reduced costs. Merging points blurs
 * the guess at the next level by about as much. */
static const double COARSE_ENOUGH = 8;
/* A warm start whose graph cannot move all but this much mass would take longer than none. */
static const double WARM_ENOUGH = 0.02;
/* Of the value: the rounding of the kernels that is borne before pairs are priced one by one. */
static const double KERNEL_TOLERANCE = 1e-10;
/* Potentials this much larger than the costs in use are worth some more rounds to shrink. */
static const double OFFSET_LIMIT = 1e4;

/* Brings costs near the largest double down, so that sums along a path stay finite. */
static sot_status choose_unit(sot_rounds *self, sot_pool *pool)
{
    const sot_pairs *pairs = self->pairs;
    self->cost = pairs->problem->cost;
    self->unit = 1;
    if (!self->cost.matrix || fmax(pairs->largest_cost, -pairs->least_cost) < 0x1p900)
        return SOT_OK;
    const size_t count = pairs->problem->sides[SOT_SOURCE].count * self->cost.matrix_columns;
    double *scaled = SOT_NEW(pool, double, count);
    SOT_TRY(sot_pool_status(pool));
    self->unit = 0x1p100;
    for (size_t k = 0; k < count; k++)
        scaled[k] = self->cost.matrix[k] / self->unit;
    self->cost.matrix = scaled;
    return SOT_OK;
}

static void go_to_level(sot_rounds *self, size_t level)
{
    self->level = level;
    self->restricted.level = &self->levels.at[level];
}

sot_status sot_rounds_open(sot_rounds *self, const sot_pairs *pairs, sot_pool *pool)
{
    const double *warm_start = pairs->problem->options->warm_start;
    const sot_level *finest = self->levels.at;
    self->pairs = pairs;
    SOT_TRY(choose_unit(self, pool));
    SOT_TRY(sot_levels_create(pairs, &self->cost, pool, &self->levels));
    SOT_TRY(sot_pricer_open(&self->restricted.pricer, pairs, finest, pool));
    self->restricted.simplex =
        sot_simplex_create(finest->nodes, finest->nodes * (SOT_NEIGHBOURS + 1), pool);
    self->restricted.potentials = SOT_NEW(pool, double, finest->nodes);
    self->scratch = SOT_NEW(pool, double, finest->nodes);
    self->marks = SOT_NEW(pool, bool, finest->nodes + 1);
    SOT_TRY(sot_pool_status(pool));
    go_to_level(self, warm_start ? 0 : self->levels.count - 1);
    for (size_t node = finest->counts[SOT_SOURCE]; warm_start && node < finest->nodes; node++)
        self->restricted.potentials[node] =
            warm_start[pairs->sides[SOT_TARGET].origin[self->levels.indices[node]]] / self->unit;
    return SOT_OK;
}

static sot_status begin_pivoting(sot_rounds *self, double trust)
{
    self->phase = SOT_ROUND_PIVOTING;
    return sot_restricted_begin(&self->restricted, trust);
}

/* Starts a level from the potential of one side. */
static sot_status begin_level(sot_rounds *self, sot_side known)
{
    const sot_level *level = self->restricted.level;
    sot_pricer_clear(&self->restricted.pricer, level);
    for (sot_side side = sot_opposite(known), turn = 0; turn < 2;
         turn++, side = sot_opposite(side)) {
        const sot_pass pass = {
            .side = side, .potentials = self->restricted.potentials, .tolerance = INFINITY};
        const size_t first = sot_first_node(level, side);
        SOT_TRY(sot_pricer_run(&self->restricted.pricer, level, &pass));
        for (size_t node = first; node < first + level->counts[side]; node++)
            self->restricted.potentials[node] = self->restricted.pricer.least[node] < INFINITY
                                                    ? self->restricted.pricer.least[node]
                                                    : 0;
    }
    for (size_t node = 0; node < level->nodes; node++)
        self->restricted.simplex.parents[node] = (int32_t)level->nodes;
    sot_simplex_plant(&self->restricted.simplex, level->counts[SOT_SOURCE], level->nodes,
                      level->masses);
    self->restricted.simplex.cursor = 0;
    self->unmoved = 1;
    return begin_pivoting(self, FIRST_TRUST * sot_restricted_second_best(&self->restricted));
}

static sot_status refine(sot_rounds *self)
{
    const sot_level *coarse = self->restricted.level;
    memcpy(self->scratch, self->restricted.potentials, coarse->nodes * sizeof(double));
    go_to_level(self, self->level - 1);
    SOT_TRY(sot_pricer_transform(&self->restricted.pricer, SOT_SOURCE, coarse, self->scratch,
                                 self->restricted.level, self->restricted.potentials));
    return begin_level(self, SOT_SOURCE);
}

static sot_status refuse_infeasible(const sot_rounds *self, double lacking)
{
    const sot_level *level = self->restricted.level;
    size_t first = SIZE_MAX;
    size_t count = 0;
    for (size_t node = level->counts[SOT_SOURCE]; node < level->nodes; node++)
        if (self->marks[node]) {
            first = sot_min_size(first,
                                 self->pairs->sides[SOT_TARGET].origin[self->levels.indices[node]]);
            count++;
        }
    return SOT_FAIL(SOT_ERROR_INPUT,
                    "the problem is infeasible: the forbidden pairs leave %zu target point%s short "
                    "of a mass of %.3g; the first is column %zu",
                    count, count == 1 ? "" : "s", lacking, first + 1);
}

/* The trees that lack mass can only get it from outside. This adds the cheapest pairs that lead
 * into them, and finds their reduced cost; if there is none, there is no plan (Hall 1935). */
static sot_status bridge(sot_rounds *self, double *toll)
{
    const sot_level *level = self->restricted.level;
    const sot_simplex *simplex = &self->restricted.simplex;
    for (int32_t node = simplex->next[simplex->root]; node != simplex->root;
         node = simplex->next[node]) {
        const int32_t parent = simplex->parents[node];
        self->marks[node] = parent == simplex->root ? node >= simplex->rows : self->marks[parent];
    }
    const sot_pass pass = {SOT_SOURCE, self->restricted.potentials, self->marks, INFINITY,
                           (uint32_t)self->count << 16};
    SOT_TRY(sot_pricer_run(&self->restricted.pricer, level, &pass));
    *toll = INFINITY;
    for (size_t row = 0; row < level->counts[SOT_SOURCE]; row++)
        *toll = fmin(*toll, self->restricted.pricer.least[row] - self->restricted.potentials[row]);
    return SOT_OK;
}

/* Parts of the plan that exchange no mass can keep any offset that an earlier round gave them. */
static sot_status recentre(sot_rounds *self, const sot_review *found)
{
    self->recentred = true;
    memset(self->restricted.potentials, 0, self->restricted.level->nodes * sizeof(double));
    return begin_pivoting(self, FIRST_TRUST * found->cost);
}

static sot_status widen(sot_rounds *self, const sot_review *found, bool is_stuck)
{
    double toll = 0;
    if (is_stuck)
        SOT_TRY(bridge(self, &toll));
    if (toll < INFINITY)
        return begin_pivoting(
            self, fmax(GROWTH * self->restricted.trust, fmax(toll, found->worst_error)));
    /* The points that stand for a run may have forbidden pairs that the others do not. */
    if (self->level > 0)
        return refine(self);
    if (found->unmoved > SOT_MASS_ROUNDING)
        return refuse_infeasible(self, found->unmoved);
    self->excused = true;
    return begin_pivoting(self, fmax(self->restricted.trust, found->worst_error));
}

static sot_status drop_warm_start(sot_rounds *self)
{
    go_to_level(self, self->levels.count - 1);
    memset(self->restricted.potentials, 0, self->levels.at->nodes * sizeof(double));
    return begin_level(self, SOT_TARGET);
}

static sot_status price(sot_rounds *self)
{
    sot_review found = sot_review_plan(&self->restricted, self->excused, self->scratch);
    const sot_pass pass = {.side = self->count % 2 ? SOT_TARGET : SOT_SOURCE,
                           .potentials = self->restricted.potentials,
                           .tolerance = KERNEL_TOLERANCE * found.cost,
                           .salt = (uint32_t)self->count << 16};
    SOT_TRY(sot_pricer_run(&self->restricted.pricer, self->restricted.level, &pass));
    sot_review_potentials(&self->restricted, pass.side, self->scratch, &found);
    self->count++;
    /* However light its point, one potential that is far off would spoil the whole guess. */
    if (self->level > 0 && !found.leaves_mass &&
        found.worst_error <= COARSE_ENOUGH * sot_restricted_second_best(&self->restricted))
        return refine(self);
    if (self->count == 1 && self->level + 1 < self->levels.count && found.unmoved > WARM_ENOUGH)
        return drop_warm_start(self);

    const bool is_stuck = found.unmoved >= self->unmoved || found.worst_error == 0;
    self->unmoved = found.leaves_mass ? found.unmoved : 1;
    if (found.leaves_mass)
        return widen(self, &found, is_stuck);
    if (found.worst_error > 0)
        return begin_pivoting(
            self, fmax(fmin(self->restricted.trust, TRUST_OVER_ERROR * found.worst_error),
                       found.worst_error));
    if (!self->recentred && found.size > OFFSET_LIMIT * found.cost)
        return recentre(self, &found);
    sot_restricted_make_feasible(&self->restricted);
    self->phase = SOT_ROUND_OPTIMAL;
    return SOT_OK;
}

sot_status sot_rounds_step(sot_rounds *self, size_t work)
{
    if (self->phase == SOT_ROUND_UNSTARTED)
        return begin_level(self, SOT_TARGET);
    if (self->phase == SOT_ROUND_PRICING)
        return price(self);
    if (self->phase == SOT_ROUND_PIVOTING && sot_simplex_run(&self->restricted.simplex, work)) {
        sot_restricted_end(&self->restricted);
        self->phase = SOT_ROUND_PRICING;
    }
    return SOT_OK;
}

void sot_rounds_describe(sot_rounds *self, const sot_state_visitor *visitor)
{
    const size_t nodes = self->levels.at->nodes;
    sot_state_count(visitor, "phase", &self->phase);
    sot_state_count(visitor, "level", &self->level);
    sot_state_count(visitor, "count", &self->count);
    sot_state_count(visitor, "recentred", &self->recentred);
    sot_state_count(visitor, "excused", &self->excused);
    sot_state_count(visitor, "cursor", &self->restricted.simplex.cursor);
    SOT_STATE_MEMBER(visitor, &self->restricted, trust);
    SOT_STATE_MEMBER(visitor, self, unmoved);
    sot_state_array(visitor, "potentials", SOT_FIELD_FLOAT64, self->restricted.potentials, nodes);
    sot_state_array(visitor, "parents", SOT_FIELD_INT32, self->restricted.simplex.parents, nodes);
    sot_state_array(visitor, "neighbours", SOT_FIELD_INT32, self->restricted.pricer.neighbours,
                    nodes * SOT_NEIGHBOURS);
}

sot_status sot_rounds_restored(sot_rounds *self)
{
    bool sound = self->phase <= SOT_ROUND_OPTIMAL && self->level < self->levels.count;
    if (sound)
        go_to_level(self, self->level);
    if (sound && self->phase != SOT_ROUND_UNSTARTED) {
        const sot_level *level = self->restricted.level;
        sound = self->restricted.trust > 0 && sot_pricer_restore(&self->restricted.pricer, level) &&
                sot_simplex_plant(&self->restricted.simplex, level->counts[SOT_SOURCE],
                                  level->nodes, level->masses);
    }
    if (!sound)
        return SOT_FAIL(SOT_ERROR_DAMAGED, "the saved state of the simplex makes no sense");
    if (self->phase == SOT_ROUND_PIVOTING)
        sot_restricted_load(&self->restricted);
    return SOT_OK;
}
