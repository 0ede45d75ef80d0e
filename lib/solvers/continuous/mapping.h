/* Mapping new points, from either side, through continuous potentials. */
#ifndef SOT_CONTINUOUS_MAPPING_H
#define SOT_CONTINUOUS_MAPPING_H

#include "lib/geometry/geometry.h"
#include "lib/solvers/continuous/reservoir.h"

typedef struct sot_potentials {
    void (*evaluate)(void *data, sot_side side, const double *points, size_t count, double *values);
    void *data;
    double epsilon;
    sot_precision precision;
    /* Report them as they are, and take no gradients. Otherwise they are improved. */
    bool literal;
} sot_potentials;

/* Starts zeroed. It keeps what it prepares until the reservoir sees more samples. */
typedef struct sot_mapper {
    sot_pool pool;
    sot_geometry *geometry; /* over the stored points of the side that is mapped to */
    sot_side from;
    uint64_t seen;
    sot_reduction rule;
    double shift;          /* added to the potential of `from`, so that v has mean 0 */
    double gradient_share; /* of the answer; the rest comes from the stored points */
    double spacing;        /* of finite differences */
} sot_mapper;

sot_status sot_mapper_map(sot_mapper *self, const sot_problem *problem,
                          const sot_reservoir *reservoir, const sot_potentials *potentials,
                          const sot_map_request *request);
void sot_mapper_clear(sot_mapper *self);

#endif
