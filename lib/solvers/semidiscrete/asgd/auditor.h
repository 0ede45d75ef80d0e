/* When asgd is audited, and what it keeps of the findings. */
#ifndef SOT_SEMIDISCRETE_ASGD_AUDITOR_H
#define SOT_SEMIDISCRETE_ASGD_AUDITOR_H

#include "lib/solvers/semidiscrete/estimator.h"

typedef struct sot_auditor {
    const sot_problem *problem;
    size_t largest_batch; /* 0 where there are no audits */
    /* Saved. */
    double due;          /* 1 if the next batch is an audit's */
    double is_lost;      /* 1 if that audit is to rescue the steps */
    double next_samples; /* the first window to close after so many is audited */
    double overturns;    /* how many audits in a row have voided the estimates */
    double rescued_at;   /* samples */
    double deviation;    /* of the terms of the value, in the window that was audited last */
    double bias, tail_bias, typical_term; /* as in sot_findings */
    double are_steps_derived;             /* 1 if the last window closed on derived samples */
    double has_repeats;                   /* 1 if its samples had */
} sot_auditor;

sot_auditor sot_auditor_create(const sot_problem *problem, const sot_atoms *atoms);
void sot_auditor_describe(sot_auditor *auditor, const sot_state_visitor *visitor);

/* Call when a window has closed. */
void sot_auditor_notice(sot_auditor *auditor, const sot_stepper *stepper,
                        const sot_estimator *estimator, bool are_steps_derived);
/* The samples that the audit which is due wants. */
size_t sot_auditor_batch(const sot_auditor *auditor, const sot_estimator *estimator);
/* Audits the estimator's result, and corrects the stepper. */
sot_status sot_auditor_run(sot_auditor *auditor, const sot_cloud *samples, const double *centre,
                           sot_precision precision, sot_stepper *stepper, sot_estimator *estimator);

#endif
