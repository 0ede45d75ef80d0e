#include "lib/solvers/discrete/nearest_map.h"

#include <stdlib.h>
#include <string.h>

typedef struct follower {
    size_t next;    /* the next point with the same neighbour, plus 1; or 0 */
    double total;   /* what the neighbour sends in all */
    double seen;    /* of which so much has been visited */
    double largest; /* in one entry */
} follower;

typedef struct mapping {
    const sot_pairs *pairs;
    const sot_plan_rows *plan;
    const sot_map_request *request;
    follower *followers;
    size_t *first_follower; /* of each fitted point, plus 1; or 0 */
    size_t *originals;      /* for each fitted point, one that stands for all equal to it */
} mapping;

typedef void visitor(const mapping *self, size_t point, size_t destination, double mass);

static sot_status find_nearest(const sot_pairs *pairs, const sot_map_request *request,
                               size_t *nearest)
{
    SOT_SCOPED_POOL(pool);
    const sot_support *fitted = &pairs->sides[request->from];
    double *zeros = SOT_NEW(&pool, double, fitted->count);
    const double *ones = sot_pool_filled(&pool, fitted->count, 1);
    const sot_geometry_spec spec = {.cost = {.kind = SOT_COST_SQEUCLIDEAN},
                                    .dim = pairs->problem->dim,
                                    .columns = fitted->count,
                                    .rows = request->count,
                                    .threads = pairs->problem->threads};
    sot_geometry *geometry = NULL;
    SOT_TRY(sot_geometry_over(&pool, spec, fitted->points, NULL, &geometry));
    const sot_reduction rule = {.potential = zeros, .weights = ones, .choice = nearest};
    return sot_geometry_reduce(geometry, request->points, request->count, &rule, 1);
}

static int compare_points(const void *left, const void *right, void *data)
{
    const mapping *self = data;
    const size_t dim = self->pairs->problem->dim;
    const double *points = self->pairs->sides[self->request->from].points;
    const double *a = points + *(const size_t *)left * dim;
    const double *b = points + *(const size_t *)right * dim;
    for (size_t k = 0; k < dim; k++)
        if (a[k] != b[k])
            return a[k] < b[k] ? -1 : 1;
    return 0;
}

/* A plan may send copies of a point apart, and the point goes where they all go. */
static void find_originals(mapping *self, size_t *order)
{
    const size_t count = self->pairs->sides[self->request->from].count;
    for (size_t i = 0; i < count; i++)
        order[i] = i;
    qsort_r(order, count, sizeof *order, compare_points, self);
    for (size_t k = 0; k < count; k++)
        self->originals[order[k]] = k > 0 && compare_points(&order[k - 1], &order[k], self) == 0
                                        ? self->originals[order[k - 1]]
                                        : order[k];
}

static sot_status visit_entries(const mapping *self, visitor *visit)
{
    const sot_plan_rows *plan = self->plan;
    const bool along = plan->side == self->request->from;
    for (size_t row = 0; row < plan->rows; row++) {
        if (along && !self->first_follower[self->originals[row]])
            continue;
        sot_sparse_entries entries;
        SOT_TRY(plan->read(plan->data, row, &entries));
        for (size_t k = 0; k < entries.count; k++)
            for (size_t next =
                     self->first_follower[self->originals[along ? row : entries.indices[k]]];
                 next && entries.mass[k] > 0; next = self->followers[next - 1].next)
                visit(self, next - 1, along ? entries.indices[k] : row, entries.mass[k]);
    }
    return SOT_OK;
}

static void add_to_total(const mapping *self, size_t point, size_t destination, double mass)
{
    (void)destination;
    self->followers[point].total += mass;
}

static void send(const mapping *self, size_t point, size_t destination, double mass)
{
    const sot_map_request *request = self->request;
    const sot_pairs *pairs = self->pairs;
    const size_t dim = pairs->problem->dim;
    const double *to = pairs->sides[sot_opposite(request->from)].points + destination * dim;
    follower *state = &self->followers[point];
    const bool is_drawn =
        request->uniforms && state->seen <= request->uniforms[point] * state->total;
    if (request->output == SOT_OUTPUT_INDEX) {
        if (request->uniforms ? is_drawn : mass > state->largest)
            request->mapped[point] = (double)destination;
    } else if (request->output == SOT_OUTPUT_DRAW) {
        if (is_drawn)
            memcpy(request->mapped + point * dim, to, dim * sizeof *to);
    } else {
        if (state->seen == 0)
            memset(request->mapped + point * dim, 0, dim * sizeof *to);
        pairs->kernels->add_scaled(request->mapped + point * dim, mass / state->total, to, dim);
    }
    state->seen += mass;
    state->largest = mass > state->largest ? mass : state->largest;
}

sot_status sot_map_like_nearest(const sot_pairs *pairs, const sot_plan_rows *plan,
                                const double *potential, const sot_map_request *request)
{
    SOT_SCOPED_POOL(pool);
    size_t *nearest = SOT_NEW(&pool, size_t, request->count);
    const size_t fitted = pairs->sides[request->from].count;
    size_t *order = SOT_NEW(&pool, size_t, fitted);
    mapping self = {pairs,
                    plan,
                    request,
                    SOT_NEW(&pool, follower, request->count),
                    SOT_NEW(&pool, size_t, fitted),
                    SOT_NEW(&pool, size_t, fitted)};
    SOT_TRY(sot_pool_status(&pool));
    SOT_TRY(find_nearest(pairs, request, nearest));
    if (request->output == SOT_OUTPUT_POTENTIAL) {
        for (size_t point = 0; point < request->count; point++)
            request->mapped[point] = potential[nearest[point]];
        return SOT_OK;
    }
    find_originals(&self, order);
    for (size_t point = 0; point < request->count; point++) {
        size_t *first = &self.first_follower[self.originals[nearest[point]]];
        self.followers[point].next = *first;
        *first = point + 1;
    }
    SOT_TRY(visit_entries(&self, add_to_total));
    return visit_entries(&self, send);
}
