/* The costs between two sets of points in memory, seen from either side. From the target, the
 * matrix is transposed, so that its points are the rows. Points without weight are left out, so
 * that solvers never meet log(0), and costs that are dear to compute are kept if they are few. */
#ifndef SOT_DISCRETE_PAIRS_H
#define SOT_DISCRETE_PAIRS_H

#include "lib/core/memory.h"
#include "lib/geometry/geometry.h"
#include "lib/kernels/row.h"
#include "lib/solvers/discrete/huge_costs.h"

static inline sot_side sot_opposite(sot_side side)
{
    return side == SOT_SOURCE ? SOT_TARGET : SOT_SOURCE;
}

#define SOT_EACH_SIDE(side) for (sot_side side = SOT_SOURCE; (side) <= SOT_TARGET; (side)++)

typedef struct sot_pairs_spec {
    bool keeps_empty[2]; /* points of weight 0 take part */
    bool relaxed[2];     /* a point may be cut off from the whole other side */
    bool drops_cut_off;  /* and is then left out */
    bool raw_masses;     /* weights are as the user gave them, not normalised */
    bool reads_columns;  /* the solver works along columns about as much as along rows */
    bool bare;           /* no spread, kept costs or geometries: the solver brings its own */
} sot_pairs_spec;

typedef struct sot_support {
    size_t count;
    const size_t *origin; /* each point's row in the user's input, rising */
    const double *points;
    const double *weights, *relative_weights; /* the latter are divided by the largest */
    double least_weight, largest_weight;
    double cut_off_weight; /* of the points that were left out for that */

    /* A geometry whose rows are this side. It knows points by their keys: the points themselves, or
     * their numbers where the costs are kept. */
    sot_geometry *geometry;
    sot_ground_cost cost;
    const double *keys;
    size_t key_dim;
    const struct sot_support *other;
    double *centre;
    sot_precision precision;
} sot_support;

typedef struct sot_pairs {
    const sot_problem *problem;
    const sot_row_kernels *kernels;
    sot_support sides[2];
    size_t key_dim;
    double spread;
    bool has_forbidden;
    /* Of the finite costs. For a built-in cost they are only bounds. */
    double least_cost, largest_cost;
    sot_huge_costs huge;
    bool *is_cut_off[2]; /* by the user's rows; NULL unless some are dropped */
    double *kept;        /* the matrix of kept costs, if any */
} sot_pairs;

sot_status sot_pairs_open(sot_pairs *pairs, const sot_problem *problem, const sot_pairs_spec *spec,
                          sot_pool *pool);

/* From here on, the pairs and their problem have the lowered costs of sot_huge_costs_lower. */
sot_status sot_pairs_lower_huge(sot_pairs *pairs, const sot_pairs_spec *spec, double resolution,
                                double largest_gain, sot_pool *pool);

/* As the user gave it, even if it is huge. */
double sot_pairs_given_cost(const sot_pairs *pairs, size_t row, size_t column);

/* The geometry whose rows are `side`, set to the given precision. */
sot_geometry *sot_pairs_geometry(sot_pairs *pairs, sot_side side, sot_precision precision);

/* The costs along one row of a side (a sot_support), in the buffer or where they are kept. Its
 * geometry must be in double precision. Workers may call it at once. */
const double *sot_support_costs(const void *side, int worker, size_t index, double *buffer);

/* The same, on the calling thread, whatever the geometry's precision. */
const double *sot_pairs_row(sot_pairs *pairs, sot_side side, size_t index, double *buffer);

/* Reduces every row of a side. A rule without weights gets the other side's. */
sot_status sot_pairs_reduce(sot_pairs *pairs, sot_side side, sot_precision precision,
                            sot_reduction rule);

/* A new geometry in double precision, for up to `rows` keys of `side` against the given keys of
 * the other side. */
sot_status sot_pairs_part(const sot_pairs *pairs, sot_side side, size_t rows,
                          const double *column_keys, size_t columns, sot_pool *pool,
                          sot_geometry **geometry);

/* A new geometry in double precision, for up to `rows` new points of `side` against the points of
 * `against`. Unlike the others, it takes the user's coordinates. */
sot_status sot_pairs_outside(const sot_pairs *pairs, sot_side side, size_t rows, sot_side against,
                             sot_pool *pool, sot_geometry **geometry);

#endif
