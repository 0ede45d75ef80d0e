/* Averaged SGD on the semi-dual, between a sampled source and fixed atoms. */
#ifndef SOT_SEMIDISCRETE_ASGD_ASGD_H
#define SOT_SEMIDISCRETE_ASGD_ASGD_H

#include "lib/solvers/semidiscrete/asgd/auditor.h"
#include "lib/solvers/semidiscrete/asgd/coarsening.h"
#include "lib/solvers/semidiscrete/asgd/deriver.h"
#include "lib/solvers/semidiscrete/shards.h"

/* More samples place an empty atom more surely, and enlarge the checkpoint. */
enum { SOT_ASGD_WITNESSES = 256 };

typedef struct sot_asgd {
    sot_pool pool;
    const sot_problem *problem;
    sot_atoms atoms;
    sot_shards shards;
    sot_stepper stepper;
    sot_estimator estimator;
    sot_auditor auditor;
    sot_deriver deriver;
    sot_coarsening coarsening;
    double is_sorted; /* 1 if what is held by atom is in the order of their tree */
    size_t largest_batch;

    sot_geometry *geometry;
    sot_geometry *map_geometry; /* made when first needed */
    uint64_t precision;         /* a sot_precision */
    double *row_centre;
    /* Early samples, kept only to give atoms of no weight a potential. */
    double *witnesses;
    size_t witness_numbers, witness_capacity;

    double *sums; /* of one batch, laid out to be combined over a team in one call */
} sot_asgd;

extern const sot_solver_ops sot_asgd_ops;

sot_status sot_asgd_report(void *solver, sot_report *report);
size_t sot_asgd_bracket_request(const void *solver);
sot_status sot_asgd_bracket(void *solver, const sot_cloud *samples, sot_report *report);
sot_status sot_asgd_potential(void *solver, sot_side side, double *potential);
sot_status sot_asgd_map(void *solver, const sot_map_request *request);

#endif
