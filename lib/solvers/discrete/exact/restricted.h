/* The problem on the sparse graph, and its passage to and from the simplex's whole numbers.
 *
 * The simplex sees reduced costs, about the potentials so far, in multiples of a small share of
 * `trust`. Leaving a unit of mass unmoved costs twice the trust, which thus bounds how far the
 * potentials move (Marsten, Hogan and Blankenship 1975). Costs far above it, however huge, play no
 * part. */
#ifndef SOT_DISCRETE_EXACT_RESTRICTED_H
#define SOT_DISCRETE_EXACT_RESTRICTED_H

#include "lib/solvers/discrete/exact/pricing.h"
#include "lib/solvers/discrete/exact/simplex.h"

#include <math.h>

typedef struct sot_restricted {
    const sot_level *level;
    sot_pricer pricer;
    sot_simplex simplex;
    double *potentials; /* by node */
    double trust;
} sot_restricted;

/* What rounding may have made of c - u - v. */
static inline double sot_rounding_of_pair(const sot_restricted *self, size_t node, size_t other,
                                          double cost)
{
    return 4 * DBL_EPSILON *
           (fabs(self->potentials[node]) + fabs(self->potentials[other]) + fabs(cost));
}

/* 0 where it is lost in rounding, which no change of a potential could mend. */
static inline double sot_reduced_cost(const sot_restricted *self, size_t node, size_t other,
                                      double cost)
{
    const double reduced = cost - (self->potentials[node] + self->potentials[other]);
    return fabs(reduced) > sot_rounding_of_pair(self, node, other, cost) ? reduced : 0;
}

/* Makes the simplex ready to go on from its tree, with at least this trust. */
sot_status sot_restricted_begin(sot_restricted *self, double trust);
/* Hands the simplex the graph and the costs of its tree, as they follow from the saved state. */
void sot_restricted_load(sot_restricted *self);
/* Adds the simplex's potentials, less the constant that leaves a row next to the root unchanged. */
void sot_restricted_end(const sot_restricted *self);

/* The typical least reduced cost above 0 of a node's neighbours, or 0 if all tie. */
double sot_restricted_second_best(const sot_restricted *self);
/* Lowers whichever potential of a pair has the coarser digits, until no neighbour is too cheap. */
void sot_restricted_make_feasible(const sot_restricted *self);

/* How far a solved restricted problem is from the optimum of the whole. */
typedef struct sot_review {
    double unmoved;
    bool leaves_mass;   /* more than rounding */
    double cost, size;  /* the plan's sums of |c|, and of |c| + |u| + |v| */
    double worst_error; /* of a pair that is too cheap, or in use and too dear; 0 within rounding */
} sot_review;

/* Both take room for a cost a node, which the first fills. The second follows a pass over one side.
 * With `excused`, mass that is left counts only if it adds up to more than rounding. */
sot_review sot_review_plan(const sot_restricted *self, bool excused, double *tree_costs);
void sot_review_potentials(const sot_restricted *self, sot_side priced, const double *tree_costs,
                           sot_review *found);

#endif
