/* Averaged SGD on the semi-dual, between a sampled source and fixed atoms. */
#ifndef SOT_SEMIDISCRETE_ASGD_ASGD_H
#define SOT_SEMIDISCRETE_ASGD_ASGD_H

#include "lib/solvers/semidiscrete/asgd/auditor.h"
#include "lib/solvers/semidiscrete/asgd/coarsening.h"
#include "lib/solvers/semidiscrete/asgd/recombination_planner.h"
#include "lib/solvers/semidiscrete/asgd/unbalanced.h"
#include "lib/solvers/semidiscrete/far_stratum.h"
#include "lib/solvers/semidiscrete/shards.h"

/* More samples place an empty atom more surely, and enlarge the checkpoint. */
enum { SOT_ASGD_KEPT_PILOT = 256 };
/* The samples before the first step, unless they set epsilon; and the room at the head of `sums`.
 */
enum { SOT_ASGD_PILOT = 1000, SOT_ASGD_TOTALS = 16 };

typedef struct sot_asgd {
    sot_pool pool;
    const sot_problem *problem;
    sot_atoms atoms;
    sot_shards shards;
    sot_stepper stepper;
    sot_estimator estimator;
    sot_auditor auditor;
    sot_recombination_planner planner;
    sot_coarsening coarsening;
    double is_sorted;          /* 1 if what is held by atom is in the order of their tree */
    sot_importance importance; /* of the iterate */
    sot_reweighted_batch reweighted;
    sot_far_stratum far;
    size_t largest_batch;

    sot_geometry *geometry;
    sot_geometry *map_geometry; /* made when first needed */
    uint64_t precision;         /* a sot_precision */
    double *row_centre;
    /* Early samples, kept only to give atoms of no weight a potential. */
    double *pilot_samples;
    size_t pilot_numbers, pilot_capacity;

    size_t *
        choices; /* where atoms move: once it has settled, the atom of each row of the last batch */
    double *sums; /* of one batch, laid out to be combined over a team in one call */
} sot_asgd;

extern const sot_solver_ops sot_asgd_ops;

/* This rank's rows of a batch; or, if it has samples, a derived batch. */
typedef struct sot_lesson {
    const double *rows;
    size_t count;
    sot_derived_batch derived;
} sot_lesson;

/* learn.c. `team` is set where the other ranks hold other samples of the same batch. */
void sot_asgd_pack_atoms(sot_asgd *self, sot_precision precision);
sot_status sot_asgd_update_precision(sot_asgd *self);
sot_status sot_asgd_learn(sot_asgd *self, const sot_lesson *batch, const sot_team *team);

/* moving.c, for an owner that changes the problem's atoms between steps. It may replace them before
 * the first step, and before the solver is `restored`; and move them once it has settled, adding
 * `lifts` (by row, or NULL) to their potentials. */
sot_status sot_asgd_replace_atoms(sot_asgd *self);
sot_status sot_asgd_move_atoms(sot_asgd *self, const double *lifts);

/* answers.c and bracket.c */
sot_status sot_asgd_report(void *solver, sot_report *report);
size_t sot_asgd_bracket_request(const void *solver);
sot_status sot_asgd_bracket(void *solver, const sot_cloud *samples, sot_report *report);
sot_status sot_asgd_potential(void *solver, sot_side side, double *potential);
sot_status sot_asgd_map(void *solver, const sot_map_request *request);

#endif
