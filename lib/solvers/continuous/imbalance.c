/* On a line, let F and G be the distribution functions of the measures. The dual falls short by the
 * stiffness times the integral of |F(z) - G(w)| over the region between the plan and the optimal
 * one, where the same difference for the plan's marginals lacks that sign. Between smooth densities
 * the region is a sliver; between two gaps it is their whole rectangle. */
#include "lib/solvers/continuous/imbalance.h"

#include <string.h>

enum { AXES = SOT_IMBALANCE_AXES, CELLS = SOT_IMBALANCE_CELLS };

/* In deviations. Wider cells reach further into the tails, and blur narrow gaps. */
static const double cell_width = 12.0 / CELLS;
/* A difference counts from this many standard errors. Fewer notice a smaller imbalance, and more
 * often hold up clusters that are in balance. */
static const double significance = 2.5;
/* Once the plan carries this share of a difference, its potentials are within a few temperatures of
 * carrying it all. A smaller share raises fewer alarms, but noise may pass for it. */
static const double crossing = 0.1;

void sot_imbalance_observe(sot_imbalance *seen, const sot_batch_plan *plan, const sot_batch *batch,
                           const sot_frame *frame)
{
    memset(seen, 0, sizeof *seen);
    const size_t axes = sot_min_size(frame->dim, AXES);
    for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
        const double share = (double)sot_batch_pairs(batch) / (double)batch->counts[side];
        for (size_t i = 0; i < batch->counts[side]; i++) {
            const double mass = share * sot_batch_plan_mass(plan, side, i);
            for (size_t k = 0; k < axes; k++) {
                const double place =
                    frame->coordinates[side][i * frame->dim + k] * (1 / cell_width) + CELLS / 2.0;
                const int cell = place > 0 ? (int)(place < CELLS - 1 ? place : CELLS - 1) : 0;
                seen->due[k][side][cell] += share;
                seen->carried[k][side][cell] += mass;
            }
        }
    }
}

void sot_imbalance_add(sot_imbalance *self, const sot_imbalance *seen, size_t dim)
{
    for (size_t k = 0; k < sot_min_size(dim, AXES); k++)
        for (int side = 0; side < 2; side++)
#pragma omp simd
            for (size_t cell = 0; cell < CELLS; cell++) {
                self->due[k][side][cell] += seen->due[k][side][cell];
                self->carried[k][side][cell] += seen->carried[k][side][cell];
            }
}

/* Writes the share up to the end of each cell, and returns the total. */
static double cumulate(const double *histogram, double *shares)
{
    double total = 0;
    for (size_t cell = 0; cell < CELLS; cell++)
        shares[cell] = total += histogram[cell];
    for (size_t cell = 0; total > 0 && cell < CELLS; cell++)
        shares[cell] /= total;
    return total;
}

static double integrate_axis(const sot_imbalance *self, size_t axis)
{
    double due[2][CELLS];
    double carried[2][CELLS];
    double count = 0;
    for (int side = 0; side < 2; side++) {
        count = cumulate(self->due[axis][side], due[side]);
        cumulate(self->carried[axis][side], carried[side]);
    }
    double sum = 0;
    for (size_t i = 0; i < CELLS; i++)
        for (size_t j = 0; j < CELLS; j++) {
            const double f = due[SOT_SOURCE][i];
            const double g = due[SOT_TARGET][j];
            const double square = (f - g) * (f - g);
            if ((carried[SOT_SOURCE][i] - carried[SOT_TARGET][j]) * (f - g) < crossing * square &&
                count * square > significance * significance * (f * (1 - f) + g * (1 - g)))
                sum += f > g ? f - g : g - f;
        }
    return sum * cell_width * cell_width;
}

double sot_imbalance_bias(const sot_imbalance *self, const sot_frame *frame)
{
    double bias = 0;
    for (size_t k = 0; k < sot_min_size(frame->dim, AXES); k++)
        bias += frame->stiffness[k] * integrate_axis(self, k);
    /* At worst the plan runs along the far edge of a rectangle; that stands for two standard
     * errors. */
    return bias / 2;
}

void sot_imbalance_describe(sot_imbalance *self, const sot_state_visitor *visitor)
{
    const size_t count = sizeof self->due / sizeof(double);
    sot_state_optional(visitor, "due", (double *)self->due, count, 0);
    sot_state_optional(visitor, "carried", (double *)self->carried, count, 0);
}
