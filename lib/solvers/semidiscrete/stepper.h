/* The step rules: how the masses of one batch move the potential. doc/mathematics.md explains
 * the default one. */
#ifndef SOT_SEMIDISCRETE_STEPPER_H
#define SOT_SEMIDISCRETE_STEPPER_H

#include "lib/core/state.h"
#include "lib/solvers/semidiscrete/atoms.h"

typedef enum sot_phase {
    SOT_PHASE_UNSTARTED,
    SOT_PHASE_PROBING, /* a warm start is held still while the temperature that suits it is found */
    SOT_PHASE_COOLING,
    SOT_PHASE_SETTLED,   /* at epsilon, averaging */
    SOT_PHASE_SQRT,      /* Algorithm 2 of Genevay et al. (2016) */
    SOT_PHASE_OVERTURNED /* of a window only: the potential has jumped since */
} sot_phase;

/* While cooling, one atom may stand for a cluster. The numbers are saved. */
typedef enum sot_level {
    SOT_LEVEL_FINE,
    SOT_LEVEL_COARSE,
    SOT_LEVEL_TOO_COARSE, /* the temperature has fallen since the clusters were chosen */
    SOT_LEVEL_FINAL       /* the cooling can end once every atom stands for itself */
} sot_level;

typedef struct sot_stepper {
    const sot_atoms *atoms;
    sot_reg reg;
    sot_marginal_penalty source_penalty;
    uint64_t phase, steps;
    double level;
    double epsilon, temperature;
    double cost_scale; /* of the part of the cost that couples the two sides */
    double sqrt_step;
    double recency;    /* the average weighs a step by its time to this power; not saved */
    double unit_batch; /* samples that give each cell about one; time is counted in these */
    /* At the hottest stages. They alone can move mass over long distances, and so their noise
     * stays. Not saved. */
    double hot_batch;
    double stage_time, stage_rounds, settled_time;
    double probe_temperature, probe_error; /* the best so far */

    double *iterate, *average, *momentum;
    double *scales;         /* how far a potential must move to change its cell's mass by itself */
    double *load, *sharing; /* running means of p and of p (1 - p), over the weight */
    double *hardness;       /* the typical p of an atom where it is chosen: 1 for a hard cell */
    double *stage_gradient;
    double *required; /* of the iterate, if the atoms' marginal is relaxed; not saved */
    double *members;  /* the cells that each atom stands for; not saved */
} sot_stepper;

/* What one batch sent to each atom at the iterate; the squares only until the stepper settles. */
typedef struct sot_masses {
    double samples;
    const double *mass, *mass_squared;
} sot_masses;

void sot_stepper_init(sot_stepper *stepper, sot_pool *pool, const sot_atoms *atoms, sot_reg reg);
void sot_stepper_describe(sot_stepper *stepper, const sot_state_visitor *visitor);

/* Starts from the potential of infinite temperature in `iterate`, or from `warm_start` if set. */
void sot_stepper_start(sot_stepper *stepper, double epsilon, double cost_scale,
                       const double *warm_start);
void sot_stepper_start_sqrt(sot_stepper *stepper, double epsilon, double step,
                            const double *warm_start);

bool sot_stepper_is_cooling(const sot_stepper *stepper);
/* The temperature and the size that suit the next batch. */
double sot_stepper_temperature(const sot_stepper *stepper);
double sot_stepper_batch(const sot_stepper *stepper);
double sot_stepper_largest_unit(const sot_atoms *atoms);

/* Adds moves to the potentials, which first go back to `from` if that is set, and takes the scales
 * that are above 0. */
void sot_stepper_correct(sot_stepper *stepper, const double *from, const double *moves,
                         const double *scales);

/* What the steps know of one atom. */
typedef struct sot_prolongation {
    double lead, momentum, hardness; /* the first is that of the iterate over the average */
} sot_prolongation;
sot_prolongation sot_stepper_prolongation(const sot_stepper *stepper, size_t atom);
void sot_stepper_prolong(sot_stepper *stepper, size_t atom, double average,
                         sot_prolongation prolongation);

/* Ends the cooling at a potential that is as good as so many samples make one. */
void sot_stepper_settle_at_once(sot_stepper *stepper, double samples);
/* Whether a stage of the cooling is taking far longer than it should. */
bool sot_stepper_is_stuck(const sot_stepper *stepper);

/* A warm start is held until `known_error`, its marginal error, is measurably above 0. */
sot_status sot_stepper_step(sot_stepper *stepper, const sot_masses *masses, double known_error);

#endif
