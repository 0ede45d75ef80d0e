#include "lib/solvers/semidiscrete/barycenter/subproblem.h"

#include "lib/core/team.h"
#include "lib/geometry/cost/cost.h"

#include <string.h>

static size_t count_sums(const sot_problem *problem)
{
    return 1 + problem->sides[SOT_TARGET].count * (1 + problem->dim);
}

static double *sums_of(const sot_subproblem *self, double *sums, size_t row)
{
    return sums + 1 + row * (1 + self->problem->dim);
}

sot_status sot_subproblem_init(sot_subproblem *self, sot_pool *pool, const sot_problem *problem)
{
    *self = (sot_subproblem){
        .problem = problem,
        .means = SOT_NEW(pool, double, problem->sides[SOT_TARGET].count * problem->dim),
        .sums = SOT_NEW(pool, double, count_sums(problem)),
        .batch_sums = SOT_NEW(pool, double, count_sums(problem))};
    return sot_pool_status(pool);
}

sot_status sot_subproblem_renew(sot_subproblem *self)
{
    sot_subproblem_free(self);
    void *solver = NULL;
    SOT_TRY(sot_asgd_ops.create(self->problem, &solver));
    self->solver = solver;
    return SOT_OK;
}

void sot_subproblem_free(sot_subproblem *self)
{
    if (self->solver)
        sot_asgd_ops.destroy(self->solver);
    self->solver = NULL;
}

void sot_subproblem_describe(sot_subproblem *self, const sot_state_visitor *visitor)
{
    const sot_problem *problem = self->problem;
    sot_state_array(visitor, "means", SOT_FIELD_FLOAT64, self->means,
                    problem->sides[SOT_TARGET].count * problem->dim);
    sot_state_array(visitor, "sums", SOT_FIELD_FLOAT64, self->sums, count_sums(problem));
    sot_asgd_ops.describe(self->solver, visitor);
}

bool sot_subproblem_is_done(const sot_subproblem *self)
{
    return sot_asgd_ops.standing(self->solver).error_bound < INFINITY;
}

/* The cells are those of the iterate: over a round it gives each its mass, even where repeated
 * samples keep any one potential from doing so. */
static void add_samples(const sot_subproblem *self, const double *points, size_t count,
                        double *sums)
{
    const size_t dim = self->problem->dim;
    double squares = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t row = sot_atoms_row(&self->solver->atoms, self->solver->choices[i]);
        double *cell = sums_of(self, sums, row);
        cell[0]++;
        for (size_t k = 0; k < dim; k++) {
            const double offset = points[i * dim + k] - self->means[row * dim + k];
            cell[1 + k] += offset;
            squares += offset * offset;
        }
    }
    sums[0] += squares;
}

sot_status sot_subproblem_step(sot_subproblem *self, const double *points, size_t count)
{
    const sot_team *team = self->problem->options->team;
    const bool counts = self->solver->stepper.cooling.phase == SOT_PHASE_SETTLED &&
                        !sot_asgd_ops.request(self->solver).replicated;
    const bool is_audited = self->solver->auditor.due != 0;
    SOT_TRY(sot_asgd_ops.step(self->solver, &(sot_batch){{points}, {count}}));
    if (is_audited && self->solver->auditor.overturns > 0)
        memset(self->sums, 0, count_sums(self->problem) * sizeof *self->sums);
    if (counts && !team)
        add_samples(self, points, count, self->sums);
    if (!counts || !team)
        return SOT_OK;
    const size_t numbers = count_sums(self->problem);
    add_samples(self, points, count, memset(self->batch_sums, 0, numbers * sizeof(double)));
    SOT_TRY(sot_team_combine(team, SOT_COMBINE_SUM, self->batch_sums, numbers));
    for (size_t k = 0; k < numbers; k++)
        self->sums[k] += self->batch_sums[k];
    return SOT_OK;
}

sot_subproblem_summary sot_subproblem_end_round(sot_subproblem *self)
{
    const sot_atoms *atoms = &self->solver->atoms;
    const size_t dim = self->problem->dim;
    sot_subproblem_summary summary = {.variance = self->sums[0]};
    for (size_t row = 0; row < atoms->count; row++)
        summary.samples += *sums_of(self, self->sums, row);
    summary.samples = fmax(summary.samples, 1);
    /* A leader comes before its copies, which share its cell. */
    for (size_t atom = 0; atom < atoms->count; atom++) {
        const size_t row = sot_atoms_row(atoms, atom);
        const double *cell = sums_of(self, self->sums, row);
        const double weight = atoms->weights[atom];
        double *mean = self->means + row * dim;
        if (weight == 0) {
            memcpy(mean, self->means + sot_atoms_row(atoms, atoms->leaders[atom]) * dim,
                   dim * sizeof *mean);
            continue;
        }
        const double surplus = cell[0] / summary.samples - weight;
        summary.error += surplus * surplus / weight;
        summary.bias += surplus * self->solver->estimator.result[atom];
        summary.variance -= sot_dot(cell + 1, cell + 1, dim) / fmax(cell[0], 1);
        for (size_t k = 0; k < dim; k++)
            mean[k] += cell[1 + k] / fmax(cell[0], 1);
        summary.cost += cell[0] / summary.samples *
                        sot_cost_between(&self->problem->cost, mean,
                                         self->problem->sides[SOT_TARGET].points + row * dim, dim);
    }
    summary.variance = fmax(summary.variance, 0) / summary.samples;
    summary.cost += summary.variance;
    memset(self->sums, 0, count_sums(self->problem) * sizeof *self->sums);
    return summary;
}
