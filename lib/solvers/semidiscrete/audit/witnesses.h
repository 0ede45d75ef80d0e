/* A batch of samples, seen under a potential whose masses have been measured on many more. */
#ifndef SOT_SEMIDISCRETE_AUDIT_WITNESSES_H
#define SOT_SEMIDISCRETE_AUDIT_WITNESSES_H

#include "lib/geometry/geometry.h"
#include "lib/solvers/semidiscrete/atoms.h"

typedef struct sot_audit_spec {
    const sot_problem *problem;
    const sot_atoms *atoms;
    sot_cloud samples;
    const double *centre;    /* amid the samples */
    sot_precision precision; /* that suffices to find the cell of a sample */
    double epsilon;
    const double *potential;
    /* The mass that each atom received beyond its weight, and the independent samples behind that.
     */
    const double *surplus;
    double measured_samples;
    double value_stderr;
    const double *scales; /* of the step rule */
    bool is_lost;         /* the steps are, and the witnesses are enough for a rescue */
} sot_audit_spec;

typedef struct sot_witnesses {
    const sot_audit_spec *spec;
    size_t count;
    sot_geometry *geometry;
    /* By atom. A sample goes to the least cost - level, where level = v + epsilon log(weight). */
    double *levels;
    bool *flooded; /* light, and with far too much mass: left out of the two below */
    uint32_t *wins;
    /* By sample. */
    size_t *winners;
    double *transforms;
    sot_leaders *nearest; /* by atom: the samples that it is closest to winning */
} sot_witnesses;

/* Atoms whose entry in `present` (optional) is 0 count as flooded. The geometry is the caller's to
 * free, whether or not it succeeds. */
sot_status sot_witnesses_hear(sot_witnesses *self, const sot_audit_spec *spec,
                              const double *present, sot_pool *pool);

/* By how much an atom's level must rise to win a sample. */
double sot_witness_margin(const sot_witnesses *self, size_t sample, size_t atom);

/* Whether an atom is so light that the batch may well miss its cell; and whether it has. */
bool sot_is_light(const sot_witnesses *self, size_t atom);
bool sot_is_unwitnessed(const sot_witnesses *self, size_t atom);

#endif
