/* What the first samples tell of a problem's scales. */
#ifndef SOT_SEMIDISCRETE_PILOT_H
#define SOT_SEMIDISCRETE_PILOT_H

#include "lib/geometry/geometry.h"
#include "lib/solvers/semidiscrete/atoms.h"

typedef struct sot_pilot {
    double spread;     /* the standard deviation of the cost */
    double cost_scale; /* the same, without the parts that depend on one side only */
} sot_pilot;

/* Also writes each atom's mean cost, which is the potential at infinite temperature. `scratch`
 * holds SOT_PILOT_SCRATCH numbers an atom. */
enum { SOT_PILOT_SCRATCH = 8 };
sot_status sot_pilot_measure(const sot_problem *problem, const sot_atoms *atoms,
                             sot_geometry *geometry, const sot_cloud *samples, double *scratch,
                             double *mean_costs, sot_pilot *pilot);

#endif
