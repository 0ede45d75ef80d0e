#include "lib/geometry/series/clusters.h"

#include "lib/geometry/cost/cost.h"

#include <math.h>

static void normalise(sot_clustered_cloud *self)
{
    const sot_bisection *tree = &self->tree;
    for (double *point = tree->points; point < tree->points + tree->count * tree->dim;
         point += tree->dim) {
        for (size_t k = 0; k < tree->dim; k++)
            point[k] -= self->centre[k];
        self->length = fmax(self->length, sot_norm(point, tree->dim));
    }
    /* A power of two scales without rounding. */
    self->length = self->length > DBL_MIN ? exp2(ceil(log2(self->length))) : DBL_MIN;
    for (size_t k = 0; k < tree->count * tree->dim; k++)
        tree->points[k] /= self->length;
}

static void enclose(const sot_clustered_cloud *self, size_t number)
{
    const sot_bisection *tree = &self->tree;
    const sot_tree_node *node = &tree->nodes[number];
    double *middle = self->middles + number * tree->dim;
    double high[SOT_BOX_DIM];
    sot_bisection_box(tree, node, middle, high);
    for (size_t k = 0; k < tree->dim; k++)
        middle[k] = (middle[k] + high[k]) / 2;
    double farthest = 0;
    for (size_t i = node->first; i < node->first + node->count; i++) {
        double square = 0;
        for (size_t k = 0; k < tree->dim; k++) {
            const double apart = tree->points[i * tree->dim + k] - middle[k];
            square += apart * apart;
        }
        farthest = square > farthest ? square : farthest;
    }
    self->radii[number] = sqrt(farthest);
}

sot_status sot_clustered_cloud_init(sot_clustered_cloud *self, sot_pool *pool,
                                    const sot_cloud *cloud, size_t dim)
{
    *self = (sot_clustered_cloud){0};
    SOT_TRY(sot_bisection_build(&self->tree, pool, cloud->points, cloud->count, dim));
    self->log_weights = SOT_NEW(pool, double, cloud->count);
    self->middles = SOT_NEW(pool, double, self->tree.nodes_count *dim);
    self->radii = SOT_NEW(pool, double, self->tree.nodes_count);
    self->clusters = SOT_NEW(pool, uint32_t, cloud->count);
    SOT_TRY(sot_pool_status(pool));
    sot_cloud_centre(cloud, dim, self->centre);
    normalise(self);
    for (size_t i = 0; i < cloud->count; i++)
        self->log_weights[i] = log(cloud->weights[self->tree.order[i]]);
    for (size_t number = 0; number < self->tree.nodes_count; number++)
        enclose(self, number);
    return SOT_OK;
}

bool sot_clustered_cloud_cut(sot_clustered_cloud *self, double radius, size_t most)
{
    self->clusters[0] = 0;
    self->clusters_count = 1;
    for (size_t i = 0; i < self->clusters_count; i++)
        while (self->radii[self->clusters[i]] > radius) {
            if (self->clusters_count >= most)
                return false;
            self->clusters[i] = self->tree.nodes[self->clusters[i]].children;
            self->clusters[self->clusters_count++] = self->clusters[i] + 1;
        }
    return true;
}
