/* The step rules: how the masses of one batch move the potential. doc/mathematics.md explains
 * the default one. */
#ifndef SOT_SEMIDISCRETE_STEPPER_H
#define SOT_SEMIDISCRETE_STEPPER_H

#include "lib/solvers/semidiscrete/atoms.h"
#include "lib/solvers/semidiscrete/cooling.h"

/* Other files only read it. */
typedef struct sot_stepper {
    const sot_problem *problem;
    const sot_atoms *atoms;
    sot_reg reg;
    sot_cooling cooling;
    uint64_t steps;
    double sqrt_step;
    double unit_batch; /* samples that give each cell about one; time is counted in these */
    double settled_time;

    double *iterate, *average, *momentum;
    double *scales;         /* how far a potential must move to change its cell's mass by itself */
    double *load, *sharing; /* running means of p and of p (1 - p), over the weight */
    double *hardness;       /* the typical p of an atom where it is chosen: 1 for a hard cell */
    double *stage_gradient;

    /* Not saved. */
    double *required; /* the masses due at the iterate, if the atoms' marginal is relaxed */
    double *members;  /* the cells that each atom stands for */
    bool is_coarse;   /* some stand for several */
} sot_stepper;

/* What one batch sent to each atom at the iterate; the squares only until the stepper settles. */
typedef struct sot_masses {
    double samples;
    const double *mass, *mass_squared;
} sot_masses;

void sot_stepper_init(sot_stepper *stepper, sot_pool *pool, const sot_problem *problem,
                      const sot_atoms *atoms);
void sot_stepper_describe(sot_stepper *stepper, const sot_state_visitor *visitor);

/* Starts from `hot`, the potential of infinite temperature, or from `warm_start` if set. */
void sot_stepper_start(sot_stepper *stepper, double epsilon, double cost_scale, const double *hot,
                       const double *warm_start);
void sot_stepper_start_sqrt(sot_stepper *stepper, double epsilon, double step,
                            const double *warm_start);

/* The size that suits the next batch; and bounds on it, in the hottest stages and in a unit. */
double sot_stepper_batch(const sot_stepper *stepper);
double sot_stepper_hot_batch(const sot_problem *problem, const sot_atoms *atoms);
double sot_stepper_largest_unit(const sot_atoms *atoms);

/* From now on it steps these atoms, of which each stands for so many `members` (NULL for one). */
void sot_stepper_set_atoms(sot_stepper *stepper, const sot_atoms *atoms, const double *members);

/* Adds moves to the potentials, which first go back to `from` if that is set, and takes the scales
 * that are above 0. */
void sot_stepper_correct(sot_stepper *stepper, const double *from, const double *moves,
                         const double *scales);

/* Adds moves that follow those of the atoms. */
void sot_stepper_follow_atoms(sot_stepper *stepper, const double *moves);

/* What the steps know of one atom. */
typedef struct sot_prolongation {
    double lead, momentum, hardness; /* the first is that of the iterate over the average */
} sot_prolongation;
sot_prolongation sot_stepper_prolongation(const sot_stepper *stepper, size_t atom);
void sot_stepper_prolong(sot_stepper *stepper, size_t atom, double average,
                         sot_prolongation prolongation);

/* Ends the cooling at a potential that is as good as so many samples make one. */
sot_status sot_stepper_settle_at_once(sot_stepper *stepper, double samples);

/* A warm start is held until `known_error`, its marginal error, is measurably above 0. */
sot_status sot_stepper_step(sot_stepper *stepper, const sot_masses *masses, double known_error,
                            sot_cooling_event *event);

#endif
