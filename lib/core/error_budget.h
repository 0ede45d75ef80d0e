/* The terms of an estimate's error. lib/estimation/budget.h turns them into an error bar. */
#ifndef SOT_CORE_ERROR_BUDGET_H
#define SOT_CORE_ERROR_BUDGET_H

typedef enum sot_error_term {
    SOT_NOISE_SAMPLES,     /* by batch means */
    SOT_NOISE_ROWS,        /* of a file that stands for a population */
    SOT_NOISE_ATOMS,       /* that were drawn from the target */
    SOT_BIAS_SHORTFALL,    /* the potentials are not yet optimal */
    SOT_BIAS_IMBALANCE,    /* a little mass has far to go */
    SOT_BIAS_FAR_POINTS,   /* whose potentials are extrapolated */
    SOT_BIAS_RARE_SAMPLES, /* that weigh much, whether or not they have been drawn */
    SOT_BIAS_ATOMS,        /* finitely many stand for the target */
    SOT_ERROR_TERMS
} sot_error_term;

/* Each term is a standard error, or a bias of the size of one. */
typedef struct sot_error_budget {
    double terms[SOT_ERROR_TERMS];
} sot_error_budget;

#endif
