/* Sums over the cells of a side's points, whether their mass comes from a plan or from samples. */
#ifndef SOT_STREAMS_CELLS_H
#define SOT_STREAMS_CELLS_H

#include "lib/geometry/cost/cost.h"
#include "streams/job.h"

#include <string.h>

typedef struct sot_cell_sums {
    sot_job *job;
    sot_side side;
    sot_cell_output output;
    const sot_cloud *cloud;
    sot_pool pool;
    sot_rng rng;
    double *masses;
    double *rows; /* a mean or a draw so far; or a sum of gradients */
} sot_cell_sums;

static inline void sot_cell_sums_add(sot_cell_sums *cells, size_t cell, const double *point,
                                     double mass)
{
    if (!(mass > 0))
        return;
    const sot_problem *problem = &cells->job->problem;
    const size_t dim = problem->dim;
    const double share = mass / (cells->masses[cell] += mass);
    if (cells->output == SOT_CELL_MASS)
        return;
    double *row = cells->rows + cell * dim;
    if (cells->output == SOT_CELL_GRADIENT)
        sot_cost_add_gradient(&problem->cost, cells->cloud->points + cell * dim, point, dim, mass,
                              row);
    else if (cells->output == SOT_CELL_MEAN)
        for (size_t k = 0; k < dim; k++)
            row[k] += share * (point[k] - row[k]);
    else if (sot_rng_uniform(&cells->rng) < share)
        memcpy(row, point, dim * sizeof *row);
}

/* sampled_cells.c. It leaves no row unfilled. */
sot_status sot_cell_sums_sample(sot_cell_sums *cells, sot_measure *sampler, uint64_t samples);

#endif
