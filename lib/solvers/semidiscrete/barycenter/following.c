/* How the potential of a subproblem follows a move of the atoms. */
#include "lib/geometry/cost/cost.h"
#include "lib/solvers/semidiscrete/barycenter/subproblem.h"

#include <stdlib.h>

/* Sorts as its first member. */
typedef struct interval {
    double mean, point, move, dual, weight, surplus;
    size_t row;
} interval;

/* Each potential changes as its atom's cost does at the mean of its cell, which keeps the cell in
 * place. A common shift keeps them all in place if its part is taken at one point for all. */
static void lift_cells(const sot_subproblem *self, const double *moves, double *lifts)
{
    const sot_cloud *atoms = &self->problem.sides[SOT_TARGET];
    const size_t dim = self->problem.dim;
    double *shift = self->batch_sums;
    sot_cloud_centre(&(sot_cloud){.count = atoms->count, .points = moves}, dim, shift);
    for (size_t i = 0; i < atoms->count * dim; i++)
        lifts[i / dim] += moves[i] * (2 * (atoms->points[i] - self->means[i]) - moves[i]) +
                          2 * shift[i % dim] * (self->means[i] - self->means[i % dim]);
}

/* On a line, small surpluses of many cells add up to a mass that the steps would take too long to
 * pass on. But there Newton's step is a running sum over the borders. Returns its decrement. */
static double lift_intervals(const interval *cells, size_t count, double damping, double *lifts)
{
    double flow = 0;
    double shortfall = 0;
    for (const interval *left = cells, *right = cells + 1; right < cells + count; left = right++) {
        const double spacing = right->point - left->point;
        const double even = left->point + (spacing + (left->dual - right->dual) / spacing) / 2;
        const double border = fmin(fmax(even, left->mean), right->mean);
        /* The denser side sets the stiffness, as the other may reach across a gap. */
        const double resistance =
            4 * fabs(spacing) *
            fmin((border - left->mean) / left->weight, (right->mean - border) / right->weight);
        flow += left->surplus;
        shortfall += flow * flow * resistance / 2;
        lifts[right->row] = lifts[left->row] + damping * flow * resistance +
                            right->move * (2 * (right->point - border) + right->move) -
                            left->move * (2 * (left->point - border) + left->move);
    }
    return shortfall;
}

sot_status sot_subproblem_follow(sot_subproblem *self, const double *moves, double damping,
                                 double *shortfall)
{
    const sot_atoms *atoms = &self->solver->atoms;
    const double *points = self->problem.sides[SOT_TARGET].points;
    const double *potential = self->solver->estimator.result;
    SOT_SCOPED_POOL(pool);
    double *lifts = SOT_NEW(&pool, double, atoms->count);
    interval *cells = SOT_NEW(&pool, interval, atoms->count);
    SOT_TRY(sot_pool_status(&pool));
    size_t count = 0;
    for (size_t j = 0; self->problem.dim == 1 && j < atoms->count; j++) {
        const size_t row = sot_atoms_row(atoms, j);
        cells[count] =
            (interval){self->means[row],  points[row] - moves[row], moves[row], potential[j],
                       atoms->weights[j], self->surplus[j],         .row = row};
        count += atoms->weights[j] > 0;
    }
    qsort(cells, count, sizeof *cells, sot_compare_reals);
    *shortfall = lift_intervals(cells, count, damping, lifts);
    if (count == 0)
        lift_cells(self, moves, lifts);
    return sot_asgd_move_atoms(self->solver, lifts);
}
