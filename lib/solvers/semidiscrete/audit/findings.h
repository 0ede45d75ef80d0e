/* What an audit makes of a potential. */
#ifndef SOT_SEMIDISCRETE_AUDIT_FINDINGS_H
#define SOT_SEMIDISCRETE_AUDIT_FINDINGS_H

#include <stdbool.h>

typedef struct sot_findings {
    double *moves;       /* to add to each atom's potential */
    double *scales;      /* a new scale for its steps, where above 0 */
    bool overturned;     /* the moves matter so much that what was measured before them is void */
    bool rescued;        /* they solve the whole problem, to the precision of the witnesses */
    double doubt;        /* in the value, beyond its sampling error */
    double tail_doubt;   /* the same, from terms too rare to have been drawn */
    double typical_term; /* the mean deviation of a term of the value, without that tail */
} sot_findings;

#endif
