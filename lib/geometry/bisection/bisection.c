#include "lib/geometry/bisection/bisection.h"

#include <assert.h>

void sot_bisection_box(const sot_bisection *tree, const sot_tree_node *node, double *low,
                       double *high)
{
    const double *points = tree->points + node->first * tree->dim;
    for (size_t k = 0; k < tree->dim; k++) {
        double least = points[k];
        double most = least;
        for (size_t i = 1; i < node->count; i++) {
            const double x = points[i * tree->dim + k];
            least = x < least ? x : least;
            most = x > most ? x : most;
        }
        low[k] = least;
        high[k] = most;
    }
}

static void exchange(const sot_bisection *tree, size_t a, size_t b)
{
    const uint32_t number = tree->order[a];
    tree->order[a] = tree->order[b];
    tree->order[b] = number;
    for (size_t k = 0; k < tree->dim; k++) {
        const double x = tree->points[a * tree->dim + k];
        tree->points[a * tree->dim + k] = tree->points[b * tree->dim + k];
        tree->points[b * tree->dim + k] = x;
    }
}

static void cut(sot_bisection *tree, sot_tree_node *node)
{
    double low[SOT_BOX_DIM] = {0};
    double high[SOT_BOX_DIM] = {0};
    sot_bisection_box(tree, node, low, high);
    uint32_t axis = 0;
    for (uint32_t k = 1; k < tree->dim; k++)
        axis = high[k] - low[k] > high[axis] - low[axis] ? k : axis;
    if (low[axis] == high[axis])
        return;
    /* Between neighbouring numbers the middle may round down, and would then part nothing. */
    const double middle = low[axis] / 2 + high[axis] / 2;
    const double bar = middle > low[axis] ? middle : high[axis];
    const uint32_t end = node->first + node->count;
    uint32_t above = node->first;
    for (uint32_t i = node->first; i < end; i++) {
        const bool is_below = tree->points[i * tree->dim + axis] < bar;
        exchange(tree, i, above);
        above += is_below;
    }
    node->axis = axis;
    node->children = (uint32_t)tree->nodes_count;
    tree->nodes[tree->nodes_count++] =
        (sot_tree_node){.first = node->first, .count = above - node->first};
    tree->nodes[tree->nodes_count++] = (sot_tree_node){.first = above, .count = end - above};
}

/* Recurses into the smaller half only, which bounds the depth of the stack. */
static void grow(sot_bisection *tree, sot_tree_node *node)
{
    for (cut(tree, node); node->children; cut(tree, node)) {
        sot_tree_node *halves = tree->nodes + node->children;
        const bool is_first_larger = halves[0].count > halves[1].count;
        grow(tree, &halves[is_first_larger]);
        node = &halves[!is_first_larger];
    }
}

sot_status sot_bisection_build(sot_bisection *tree, sot_pool *pool, const double *points,
                               size_t count, size_t dim)
{
    assert(dim <= SOT_BOX_DIM && count > 0 && count <= INT32_MAX);
    *tree = (sot_bisection){.dim = dim,
                            .count = count,
                            .nodes_count = 1,
                            .points = sot_pool_copy(pool, points, count * dim, sizeof *points),
                            .order = SOT_NEW(pool, uint32_t, count),
                            .nodes = SOT_NEW(pool, sot_tree_node, 2 * count)};
    SOT_TRY(sot_pool_status(pool));
    for (uint32_t i = 0; i < count; i++)
        tree->order[i] = i;
    tree->nodes->count = (uint32_t)count;
    grow(tree, tree->nodes);
    return SOT_OK;
}
