/* A cloud in few dimensions, cut into clusters of any wanted radius. */
#ifndef SOT_GEOMETRY_SERIES_CLUSTERS_H
#define SOT_GEOMETRY_SERIES_CLUSTERS_H

#include "lib/core/problem.h"
#include "lib/geometry/bisection/bisection.h"

/* Its points are moved and scaled into the unit ball. */
typedef struct sot_clustered_cloud {
    sot_bisection tree;
    double centre[SOT_BOX_DIM], length;
    double *log_weights;     /* in the tree's order */
    double *middles, *radii; /* of a ball around each node */
    uint32_t *clusters;      /* the nodes of the last cut */
    size_t clusters_count;
} sot_clustered_cloud;

/* The weights must be above 0. */
sot_status sot_clustered_cloud_init(sot_clustered_cloud *self, sot_pool *pool,
                                    const sot_cloud *cloud, size_t dim);

/* Takes the largest nodes within the radius. Returns false if they would be more than `most`. */
bool sot_clustered_cloud_cut(sot_clustered_cloud *self, double radius, size_t most);

#endif
