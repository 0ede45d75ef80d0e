#include "lib/solvers/discrete/matrix_sweep.h"

#include <string.h>

/* In temperatures: how far the potential strays before the anchor follows, and how unequal the
 * columns' factors may be before entries that a float loses could matter. */
enum { ANCHOR_RANGE = 15, FACTOR_RANGE = 60 };

struct sot_matrix_sweeper {
    const sot_pairs *pairs;
    size_t longer;
    double *buffers; /* two rows a worker */
    double *offsets; /* by column: potential + epsilon log(weight) */

    float *kernel; /* NULL if it is not kept */
    double *least; /* the net cost, at the anchor, of each row's entry 1 */
    double *anchor, anchor_epsilon;
    bool has_kernel; /* for this anchor */

    /* For the sweep in hand. A column's factor is exp((offset - anchor - top) / epsilon). */
    bool uses_kernel, fills_kernel;
    double *factors, top;
};

sot_matrix_sweeper *sot_matrix_sweeper_create(const sot_pairs *pairs, bool keeps_kernel,
                                              sot_pool *pool)
{
    const size_t rows = pairs->sides[SOT_SOURCE].count;
    const size_t columns = pairs->sides[SOT_TARGET].count;
    const size_t longer = sot_max_size(rows, columns);
    const sot_matrix_sweeper made = {
        .pairs = pairs,
        .longer = longer,
        .buffers = SOT_NEW(pool, double, 2 * longer * (size_t)pairs->problem->threads),
        .offsets = SOT_NEW(pool, double, longer),
        .kernel = keeps_kernel ? SOT_NEW(pool, float, rows *columns) : NULL,
        .least = SOT_NEW(pool, double, rows),
        .anchor = SOT_NEW(pool, double, columns),
        .factors = SOT_NEW(pool, double, columns)};
    return sot_pool_copy(pool, &made, 1, sizeof made);
}

/* Of potential - anchor. */
static double find_range(const sot_matrix_sweeper *self, const double *potential, double *top)
{
    const sot_row_kernels *kernels = self->pairs->kernels;
    const size_t columns = self->pairs->sides[SOT_TARGET].count;
    *top = -kernels->least_net_cost(self->anchor, potential, columns);
    return *top - kernels->least_net_cost(potential, self->anchor, columns);
}

void sot_matrix_sweeper_anchor(sot_matrix_sweeper *sweeper, const double *v, double epsilon)
{
    double top = 0;
    if (epsilon == sweeper->anchor_epsilon && find_range(sweeper, v, &top) < ANCHOR_RANGE * epsilon)
        return;
    memcpy(sweeper->anchor, v, sweeper->pairs->sides[SOT_TARGET].count * sizeof *v);
    sweeper->anchor_epsilon = epsilon;
    sweeper->has_kernel = false;
}

/* Without an anchor, the next sweep sets one. */
void sot_matrix_sweeper_describe(sot_matrix_sweeper *sweeper, const sot_state_visitor *visitor)
{
    sot_state_optional(visitor, "anchor", sweeper->anchor, sweeper->pairs->sides[SOT_TARGET].count,
                       0);
    sot_state_optional(visitor, "anchor_epsilon", &sweeper->anchor_epsilon, 1, 0);
}

void sot_matrix_sweep_begin(sot_matrix_sweeper *sweeper, const sot_sweep *sweep,
                            const sot_iterate *iterate)
{
    const sot_support *columns = sweeper->pairs->sides[sweep->side].other;
    for (size_t column = 0; column < columns->count; column++)
        sweeper->offsets[column] = iterate->potential[sot_opposite(sweep->side)][column] +
                                   sweep->epsilon * log(columns->weights[column]);
    sweeper->uses_kernel =
        sweeper->kernel && sweep->precision == SOT_PRECISION_SINGLE && sweep->side == SOT_SOURCE &&
        sweep->epsilon == sweeper->anchor_epsilon &&
        find_range(sweeper, sweeper->offsets, &sweeper->top) < FACTOR_RANGE * sweep->epsilon;
    if (!sweeper->uses_kernel)
        return;
    sweeper->fills_kernel = !sweeper->has_kernel;
    sweeper->has_kernel = true;
    sweeper->pairs->kernels->gibbs(sweeper->anchor, sweeper->offsets, columns->count, -sweeper->top,
                                   sweep->epsilon, sweeper->factors);
}

/* Sets terms = exp((*least - net cost) / epsilon), and returns their sum. */
static double find_terms(const sot_matrix_sweeper *self, const sot_sweep *sweep, int worker,
                         size_t row, const double *potential, double *terms, double *least)
{
    const sot_row_kernels *kernels = self->pairs->kernels;
    const sot_support *rows = &self->pairs->sides[sweep->side];
    const size_t columns = rows->other->count;
    const double *costs = sot_support_costs(rows, worker, row, terms);
    *least = kernels->least_net_cost(costs, potential, columns);
    return kernels->gibbs(costs, potential, columns, *least, sweep->epsilon, terms);
}

static double rescale_kernel(const sot_matrix_sweeper *self, const sot_sweep *sweep, int worker,
                             size_t row, double *terms, double *least)
{
    const size_t columns = self->pairs->sides[SOT_TARGET].count;
    float *kernel = self->kernel + row * columns;
    if (self->fills_kernel) {
        find_terms(self, sweep, worker, row, self->anchor, terms, &self->least[row]);
        self->pairs->kernels->narrow(terms, columns, kernel);
    }
    *least = self->least[row] - self->top;
    return self->pairs->kernels->rescale(kernel, self->factors, columns, terms);
}

static void add_totals(const sot_support *rows, int worker, size_t row, const double *terms,
                       double *buffer, double scale, sot_row_sums *sums)
{
    const double *costs = sot_support_costs(rows, worker, row, buffer);
    double cost = 0;
    size_t nonzeros = 0;
    for (size_t column = 0; column < rows->other->count; column++)
        if (terms[column] > 0) {
            cost += terms[column] * costs[column];
            nonzeros++;
        }
    sums->transport_cost += scale * cost;
    sums->nonzeros += (double)nonzeros;
}

void sot_matrix_sweep_row(const sot_matrix_sweeper *sweeper, const sot_sweep *sweep,
                          sot_iterate *iterate, int worker, size_t row, sot_row_sums *sums)
{
    const sot_support *rows = &sweeper->pairs->sides[sweep->side];
    double *terms = sweeper->buffers + 2 * sweeper->longer * (size_t)worker;
    double least = 0;
    const double sum =
        sweeper->uses_kernel
            ? rescale_kernel(sweeper, sweep, worker, row, terms, &least)
            : find_terms(sweeper, sweep, worker, row, sweeper->offsets, terms, &least);
    const double fitted = least - sweep->epsilon * log(sum);
    double *u = &iterate->potential[sweep->side][row];
    *u = sweep->transforms ? fitted : *u;
    const double mass = rows->weights[row] * sot_bounded_exp((*u - fitted) / sweep->epsilon);
    iterate->mass[sweep->side][row] = mass;
    iterate->slope[sweep->side][row] = mass / sweep->epsilon;
    sweeper->pairs->kernels->add_shares(sums->cross, terms, rows->other->count, mass / sum,
                                        sweep->transforms || sweep->schur_corrects ? 1 / sum : 0);
    sums->indicator += isfinite(fitted) ? sweep->epsilon * (mass - rows->weights[row]) : NAN;
    if (sweep->totals)
        add_totals(rows, worker, row, terms, terms + sweeper->longer, mass / sum, sums);
}
