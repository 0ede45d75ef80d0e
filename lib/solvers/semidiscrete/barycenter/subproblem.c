#include "lib/solvers/semidiscrete/barycenter/subproblem.h"

#include "lib/core/random.h"
#include "lib/core/team.h"
#include "lib/estimation/far_rows.h"
#include "lib/geometry/cost/cost.h"
#include "lib/solvers/semidiscrete/sampled_problem.h"

#include <string.h>

static size_t count_sums(const sot_problem *problem)
{
    return 1 + problem->sides[SOT_TARGET].count * (1 + problem->dim);
}

static double *sums_of(const sot_subproblem *self, double *sums, size_t row)
{
    return sums + 1 + row * (1 + self->problem.dim);
}

static void release(void *subproblem)
{
    sot_subproblem *self = subproblem;
    if (self->solver)
        sot_asgd_ops.destroy(self->solver);
}

sot_status sot_subproblem_init(sot_subproblem *self, sot_pool *pool, const sot_problem *problem)
{
    *self = (sot_subproblem){
        .problem = *problem,
        .means = SOT_NEW(pool, double, problem->sides[SOT_TARGET].count * problem->dim),
        .surplus = SOT_NEW(pool, double, problem->sides[SOT_TARGET].count),
        .sums = SOT_NEW(pool, double, count_sums(problem)),
        .batch_sums = SOT_NEW(pool, double, count_sums(problem))};
    return sot_pool_adopt(pool, self, release);
}

/* A solver is sized for atoms that all differ, so that one size fits wherever they come to lie. */
sot_status sot_subproblem_renew(sot_subproblem *self, double *scratch)
{
    sot_cloud *atoms = &self->problem.sides[SOT_TARGET];
    const double *points = atoms->points;
    for (size_t i = 0; i < atoms->count * self->problem.dim; i++)
        scratch[i] = (double)i;
    release(self);
    void *solver = NULL;
    atoms->points = scratch;
    const sot_status status = sot_asgd_ops.create(&self->problem, &solver);
    atoms->points = points;
    self->solver = solver;
    return status == SOT_OK ? sot_asgd_replace_atoms(solver) : status;
}

void sot_subproblem_describe(sot_subproblem *self, const sot_state_visitor *visitor)
{
    const size_t numbers = self->problem.sides[SOT_TARGET].count * self->problem.dim;
    sot_state_array(visitor, "means", SOT_FIELD_FLOAT64, self->means, numbers);
    sot_state_array(visitor, "sums", SOT_FIELD_FLOAT64, self->sums, count_sums(&self->problem));
    sot_asgd_ops.describe(self->solver, visitor);
}

static void add_point(const sot_subproblem *self, const double *point, size_t atom, double weight,
                      double *sums)
{
    const size_t dim = self->problem.dim;
    const size_t row = sot_atoms_row(&self->solver->atoms, atom);
    double *cell = sums_of(self, sums, row);
    double square = 0;
    cell[0] += weight;
    for (size_t k = 0; k < dim; k++) {
        const double offset = point[k] - self->means[row * dim + k];
        cell[1 + k] += weight * offset;
        square += offset * offset;
    }
    sums[0] += weight * square;
}

/* Counts the round's samples, and adds the far rows as if they had been drawn by their weights. */
static sot_status complete_sums(sot_subproblem *self)
{
    const sot_far_rows *far = &self->problem.populations[SOT_SOURCE].far;
    const sot_options *options = self->problem.options;
    const sot_asgd *solver = self->solver;
    const size_t dim = self->problem.dim;
    sot_rng rng = sot_rng_for_block(options->seed, SOT_PURPOSE_ASIDE, solver->stepper.steps, 0);
    double *point = self->batch_sums;
    size_t atom = 0;
    const sot_reduction rule = {
        .potential = solver->estimator.result, .weights = solver->atoms.weights, .choice = &atom};
    double near_weight = 1;
    for (size_t shell = far->first_kept_shell; shell < SOT_FAR_SHELLS; shell++)
        near_weight -= far->shell_weights[shell];
    self->samples = 0;
    for (size_t row = 0; row < solver->atoms.count; row++)
        self->samples += *sums_of(self, self->sums, row);
    self->samples = fmax(self->samples, 1) / near_weight;
    for (size_t i = 0; i < far->kept.count; i++) {
        for (size_t k = 0; k < dim; k++)
            point[k] = far->kept.points[i * dim + k] +
                       fmax(options->jitter, 0) * (sot_rng_uniform(&rng) - 0.5);
        SOT_TRY(sot_geometry_reduce(solver->geometry, point, 1, &rule, 1));
        if (sot_far_rows_cover(far, point, dim))
            add_point(self, point, atom, self->samples * far->kept.weights[i], self->sums);
    }
    return SOT_OK;
}

/* The cells are those of the iterate: over a round it gives each its mass, even where repeated
 * samples keep any one potential from doing so. */
sot_status sot_subproblem_step(sot_subproblem *self, const double *points, size_t count)
{
    const sot_team *team = self->problem.options->team;
    const sot_far_rows *far = &self->problem.populations[SOT_SOURCE].far;
    const size_t dim = self->problem.dim;
    const size_t numbers = count_sums(&self->problem);
    const bool counts = self->solver->stepper.cooling.phase == SOT_PHASE_SETTLED &&
                        !sot_asgd_ops.request(self->solver).replicated;
    const bool is_audited = self->solver->auditor.due != 0;
    SOT_TRY(sot_asgd_ops.step(self->solver, &(sot_batch){{points}, {count}}));
    if (is_audited && self->solver->auditor.overturns > 0)
        memset(self->sums, 0, numbers * sizeof *self->sums);
    double *sums = team ? memset(self->batch_sums, 0, numbers * sizeof *sums) : self->sums;
    for (size_t i = 0; counts && i < count; i++)
        if (far->kept.count == 0 || !sot_far_rows_cover(far, points + i * dim, dim))
            add_point(self, points + i * dim, self->solver->choices[i], 1, sums);
    if (!counts || !team)
        return SOT_OK;
    SOT_TRY(sot_team_combine(team, SOT_COMBINE_SUM, self->batch_sums, numbers));
    for (size_t k = 0; k < numbers; k++)
        self->sums[k] += self->batch_sums[k];
    return SOT_OK;
}

sot_status sot_subproblem_end_round(sot_subproblem *self)
{
    const sot_atoms *atoms = &self->solver->atoms;
    const size_t dim = self->problem.dim;
    SOT_TRY(complete_sums(self));
    double squares = self->sums[0];
    /* A leader comes before its copies, which share its cell. */
    for (size_t atom = 0; atom < atoms->count; atom++) {
        const size_t row = sot_atoms_row(atoms, atom);
        const double *cell = sums_of(self, self->sums, row);
        const double weight = atoms->weights[atom];
        double *mean = self->means + row * dim;
        if (weight == 0) {
            const size_t leader = sot_atoms_row(atoms, atoms->leaders[atom]);
            memcpy(mean, self->means + leader * dim, dim * sizeof *mean);
            continue;
        }
        self->surplus[atom] = cell[0] / self->samples - weight;
        squares -= sot_dot(cell + 1, cell + 1, dim) / (cell[0] + DBL_MIN);
        for (size_t k = 0; k < dim; k++)
            mean[k] += cell[1 + k] / (cell[0] + DBL_MIN);
    }
    self->variance = fmax(squares, 0) / self->samples;
    memset(self->sums, 0, count_sums(&self->problem) * sizeof *self->sums);
    return sot_asgd_report(self->solver, memset(&self->report, 0, sizeof self->report));
}

sot_status sot_subproblem_solve(sot_subproblem *self, const sot_cloud *rows)
{
    const sot_problem *problem = &self->problem;
    const sot_cloud *atoms = &problem->sides[SOT_TARGET];
    sot_sampled_answer answer = {.means = self->means};
    SOT_TRY(sot_solve_sampled(problem, rows, atoms, atoms->weights, 0, &answer));
    const double apart =
        sot_cost_between(&problem->cost, self->means, atoms->points, atoms->count * problem->dim);
    self->report = (sot_report){.value = answer.upper};
    self->samples = INFINITY;
    self->variance = fmax(answer.upper - apart / (double)atoms->count, 0);
    return answer.solved ? SOT_OK : SOT_ERROR_NUMERIC;
}
