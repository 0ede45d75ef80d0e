/* Mapping points through a potential on a geometry's columns. */
#ifndef SOT_GEOMETRY_MAP_H
#define SOT_GEOMETRY_MAP_H

#include "lib/core/solver.h"
#include "lib/geometry/geometry.h"

/* Answers `request` by the rule in `rule`: its potential, weights, temperature and reg. */
sot_status sot_geometry_map(sot_geometry *geometry, const sot_reduction *rule,
                            const sot_map_request *request);

#endif
