#include "lib/solvers/semidiscrete/asgd/coarsening.h"

#include "lib/geometry/cost/cost.h"

#include <math.h>
#include <string.h>

/* A node opens when its representative is this hard, or the cells of its two outermost atoms are
 * this far apart, by Jeffreys' divergence. Higher bars keep fewer representatives, and hand down
 * rougher potentials.
 */
static const double HARDEST = 0.2, FARTHEST = 6;
/* In temperatures. Smaller shares change a potential by less than the noise of the samples. */
static const double REACH = 4;
/* The atoms of a node at which its cell is examined. */
enum { REPRESENTATIVE, LOWEST, HIGHEST, PROBES };
/* More nodes at once prune better, and take more memory. */
enum { NODES_TOGETHER = 1 << 16 };

void sot_coarsening_init(sot_coarsening *self, sot_pool *pool, const sot_problem *problem,
                         sot_stepper *stepper)
{
    const size_t count = stepper->atoms->count;
    *self = (sot_coarsening){.problem = problem,
                             .atoms = stepper->atoms,
                             .stepper = stepper,
                             .representatives.weights = SOT_NEW(pool, double, count),
                             .log_weights = SOT_NEW(pool, double, count),
                             .presence = SOT_NEW(pool, double, count),
                             .shifted = SOT_NEW(pool, double, count),
                             .opened = SOT_NEW(pool, uint8_t, 2 * count)};
}

void sot_coarsening_describe(sot_coarsening *self, const sot_state_visitor *visitor)
{
    sot_state_optional(visitor, "stepper/grain", &self->level, 1, SOT_LEVEL_FINE);
    visitor->visit(visitor->data, &(sot_field){.name = "coarsening/opened",
                                               .type = SOT_FIELD_BYTES,
                                               .data = self->opened,
                                               .count = 2 * self->atoms->count,
                                               .used = &self->opened_count,
                                               .optional = true});
}

typedef struct cluster {
    const sot_tree_node *node;
    double weight, members;
    size_t probes[PROBES];
    /* For a new one: what it has from its parent, whose potential exceeded its c-transform by
     * `excess`. */
    bool is_new;
    sot_prolongation prolongation;
    double excess;
} cluster;

static const double *point_of(const sot_coarsening *self, size_t atom)
{
    return self->atoms->tree.points + atom * self->problem->dim;
}

/* The representative is the atom nearest to the centre of mass. */
static cluster survey(const sot_coarsening *self, const sot_tree_node *node)
{
    const size_t dim = self->problem->dim;
    const double *weights = self->atoms->weights;
    const size_t end = node->first + node->count;
    cluster found = {.node = node, .probes = {node->first, node->first, node->first}};
    double centre[SOT_BOX_DIM] = {0};
    for (size_t j = node->first; j < end; j++) {
        found.weight += weights[j];
        found.members += weights[j] > 0;
        for (size_t k = 0; k < dim; k++)
            centre[k] += weights[j] * point_of(self, j)[k];
        const double x = point_of(self, j)[node->axis];
        if (x < point_of(self, found.probes[LOWEST])[node->axis])
            found.probes[LOWEST] = j;
        if (x > point_of(self, found.probes[HIGHEST])[node->axis])
            found.probes[HIGHEST] = j;
    }
    for (size_t k = 0; k < dim && found.weight > 0; k++)
        centre[k] /= found.weight;
    double least = INFINITY;
    for (size_t j = node->first; j < end; j++) {
        const double cost = sot_cost_between(&self->problem->cost, centre, point_of(self, j), dim);
        if (weights[j] > 0 && cost <= least) {
            least = cost;
            found.probes[REPRESENTATIVE] = j;
        }
    }
    return found;
}

/* Visits the closed nodes whose parents are open, and that have weight. */
typedef struct closed_walk {
    size_t parent, half;
} closed_walk;

static bool next_closed(const sot_coarsening *self, closed_walk *walk, cluster *found)
{
    const sot_tree_node *nodes = self->atoms->tree.nodes;
    while (walk->parent < self->opened_count) {
        const size_t child = nodes[walk->parent].children + walk->half;
        const bool is_closed = self->opened[walk->parent] && !self->opened[child];
        walk->parent += walk->half;
        walk->half = !walk->half;
        if (!is_closed)
            continue;
        *found = survey(self, &nodes[child]);
        if (found->members > 0)
            return true;
    }
    return false;
}

/* Gives the stepper the representatives; or the atoms themselves, if none is dormant any more. */
static void appoint(sot_coarsening *self)
{
    const size_t count = self->atoms->count;
    double *weights = memset(self->representatives.weights, 0, count * sizeof *weights);
    memset(self->presence, 0, count * sizeof *self->presence);
    self->representatives = *self->atoms;
    self->representatives.weights = weights;
    double *members = self->shifted;
    for (size_t j = 0; j < count; j++)
        members[j] = 1;
    bool is_coarse = false;
    closed_walk walk = {0};
    for (cluster each; next_closed(self, &walk, &each);) {
        const size_t representative = each.probes[REPRESENTATIVE];
        weights[representative] = each.weight;
        self->log_weights[representative] = log(each.weight);
        self->presence[representative] = 1;
        members[representative] = each.members;
        is_coarse |= each.members > 1;
    }
    sot_stepper_set_atoms(self->stepper, is_coarse ? &self->representatives : self->atoms,
                          is_coarse ? members : NULL);
    self->opened_count = is_coarse ? self->opened_count : 0;
}

/* Every atom starts with a good potential, and no representative is hard, so the root opens at
 * once. */
void sot_coarsening_begin(sot_coarsening *self)
{
    self->opened_count = self->atoms->tree.nodes_count;
    self->opened[0] = true;
    appoint(self);
    for (size_t j = 0; j < self->atoms->count; j++)
        if (self->presence[j] > 0)
            sot_stepper_prolong(self->stepper, j, self->stepper->average[j],
                                (sot_prolongation){.hardness = self->representatives.weights[j]});
    self->level = SOT_LEVEL_TOO_COARSE;
}

sot_status sot_coarsening_restored(sot_coarsening *self)
{
    const sot_bisection *tree = &self->atoms->tree;
    if (self->level == SOT_LEVEL_FINE && self->opened_count == 0)
        return SOT_OK;
    bool is_sound = self->opened_count == tree->nodes_count && self->opened[0];
    for (size_t node = 0; is_sound && node < self->opened_count; node++)
        is_sound = !self->opened[node] || tree->nodes[node].children;
    if (!is_sound)
        return SOT_FAIL(SOT_ERROR_DAMAGED, "the saved clusters do not fit the atoms");
    appoint(self);
    return SOT_OK;
}

void sot_coarsening_follow(sot_coarsening *self, sot_cooling_event event)
{
    if (event == SOT_COOLING_LOWERED && self->level == SOT_LEVEL_COARSE)
        self->level = SOT_LEVEL_TOO_COARSE;
    if (event == SOT_COOLING_NEEDS_EVERY_ATOM)
        self->level = SOT_LEVEL_FINAL;
}

/* With the weights moved into the potential, pruning need not allow for how they differ. */
void sot_coarsening_adapt(const sot_coarsening *self, sot_reduction *reduction)
{
    if (self->opened_count == 0)
        return;
#pragma omp simd
    for (size_t j = 0; j < self->atoms->count; j++)
        self->shifted[j] = reduction->potential[j] + reduction->temperature * self->log_weights[j];
    reduction->potential = self->shifted;
    reduction->weights = self->presence;
}

typedef struct refinement {
    sot_coarsening *coarsening;
    sot_geometry *reverse; /* from atoms to the samples */
    sot_reduction rule;
    double *rows;
    cluster *waiting, *taken;
    size_t waiting_count;
} refinement;

static bool is_too_coarse(const sot_coarsening *self, const cluster *each, const double *means)
{
    const size_t dim = self->problem->dim;
    const double *lowest = point_of(self, each->probes[LOWEST]);
    const double *highest = point_of(self, each->probes[HIGHEST]);
    double product = 0;
    for (size_t k = 0; k < dim; k++)
        product += (means[HIGHEST * dim + k] - means[LOWEST * dim + k]) * (highest[k] - lowest[k]);
    return self->level == SOT_LEVEL_FINAL || each->prolongation.hardness > HARDEST ||
           2 * product > FARTHEST * self->stepper->cooling.temperature;
}

/* Dormant atoms take no steps, but an early result needs their potentials. */
static void place_dormant(const sot_coarsening *self, const cluster *each, const double *mean)
{
    const sot_problem *problem = self->problem;
    const size_t representative = each->probes[REPRESENTATIVE];
    const double level =
        self->stepper->average[representative] -
        sot_cost_between(&problem->cost, mean, point_of(self, representative), problem->dim);
    for (size_t j = each->node->first; j < each->node->first + each->node->count; j++)
        if (j != representative)
            sot_stepper_prolong(
                self->stepper, j,
                level + sot_cost_between(&problem->cost, mean, point_of(self, j), problem->dim),
                (sot_prolongation){0});
}

static void settle_cluster(refinement *work, cluster *each, double transform, const double *means)
{
    sot_coarsening *self = work->coarsening;
    const sot_tree_node *nodes = self->atoms->tree.nodes;
    if (each->is_new)
        sot_stepper_prolong(self->stepper, each->probes[REPRESENTATIVE], transform + each->excess,
                            each->prolongation);
    else
        each->excess = self->stepper->average[each->probes[REPRESENTATIVE]] - transform;
    if (each->members == 1 || !is_too_coarse(self, each, means)) {
        place_dormant(self, each, means);
        return;
    }
    self->opened[each->node - nodes] = true;
    for (size_t half = 0; half < 2; half++) {
        cluster child = survey(self, &nodes[each->node->children + half]);
        child.is_new = true;
        child.excess = each->excess;
        child.prolongation = each->prolongation;
        child.prolongation.hardness *= child.weight / each->weight;
        if (child.members > 0)
            work->waiting[work->waiting_count++] = child;
    }
}

static sot_status examine_some(refinement *work)
{
    const size_t dim = work->coarsening->problem->dim;
    const size_t count = sot_min_size(work->waiting_count, NODES_TOGETHER);
    work->waiting_count -= count;
    memcpy(work->taken, work->waiting + work->waiting_count, count * sizeof *work->taken);
    size_t rows = 0;
    for (const cluster *each = work->taken; each < work->taken + count; each++)
        for (size_t probe = 0; probe < (each->members > 1 ? PROBES : 1); probe++)
            memcpy(work->rows + rows++ * dim, point_of(work->coarsening, each->probes[probe]),
                   dim * sizeof *work->rows);
    SOT_TRY(sot_geometry_reduce(work->reverse, work->rows, rows, &work->rule, 1));
    rows = 0;
    for (cluster *each = work->taken; each < work->taken + count; each++) {
        settle_cluster(work, each, work->rule.transform[rows], work->rule.mean + rows * dim);
        rows += each->members > 1 ? PROBES : 1;
    }
    return SOT_OK;
}

static sot_status refine(refinement *work, sot_geometry *geometry, const sot_cloud *samples,
                         sot_pool *pool)
{
    sot_coarsening *self = work->coarsening;
    const sot_problem *problem = self->problem;
    const size_t rows = PROBES * sot_min_size(self->atoms->count, NODES_TOGETHER);
    double *transforms = SOT_NEW(pool, double, samples->count);
    work->rule = (sot_reduction){.potential = transforms,
                                 .weights = sot_pool_filled(pool, samples->count, 1),
                                 .temperature = self->stepper->cooling.temperature,
                                 .reach = REACH,
                                 .transform = SOT_NEW(pool, double, rows),
                                 .mean = SOT_NEW(pool, double, rows * problem->dim)};
    work->rows = SOT_NEW(pool, double, rows * problem->dim);
    work->waiting = SOT_NEW(pool, cluster, self->atoms->count);
    work->taken = SOT_NEW(pool, cluster, rows / PROBES);
    SOT_TRY(sot_pool_status(pool));
    sot_reduction forth = {.potential = self->stepper->average,
                           .temperature = self->stepper->cooling.temperature,
                           .reach = REACH,
                           .transform = transforms};
    sot_coarsening_adapt(self, &forth);
    SOT_TRY(sot_geometry_reduce(geometry, samples->points, samples->count, &forth, 1));
    SOT_TRY(sot_geometry_over(
        pool,
        (sot_geometry_spec){problem->cost, problem->dim, samples->count, rows, problem->threads},
        samples->points, point_of(self, self->atoms->count / 2), &work->reverse));
    closed_walk walk = {0};
    for (cluster each; next_closed(self, &walk, &each);) {
        each.prolongation = sot_stepper_prolongation(self->stepper, each.probes[REPRESENTATIVE]);
        if (each.members > 1)
            work->waiting[work->waiting_count++] = each;
    }
    while (work->waiting_count > 0)
        SOT_TRY(examine_some(work));
    return SOT_OK;
}

sot_status sot_coarsening_refine(sot_coarsening *self, sot_geometry *geometry,
                                 const sot_cloud *samples)
{
    SOT_SCOPED_POOL(pool);
    refinement work = {.coarsening = self};
    const sot_status status = refine(&work, geometry, samples, &pool);
    appoint(self);
    self->level = self->opened_count > 0 ? SOT_LEVEL_COARSE : SOT_LEVEL_FINE;
    return status;
}
