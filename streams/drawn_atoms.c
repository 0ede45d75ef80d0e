/* Widens a report's error bars, so that they hold for the target that the atoms were drawn from. */
#include "lib/estimation/budget.h"
#include "streams/job.h"

#include <string.h>

/* More samples of the source steady the bias, and enlarge the checkpoint. */
enum { SAMPLES = 256 };
/* Each bound of a bracket fails once in a hundred. */
static const double NORMAL_QUANTILE = 2.33;

sot_status sot_job_prepare_atoms_check(sot_job *job)
{
    sot_atoms_check *self = &job->atoms_check;
    const sot_cloud *rows = &job->clouds[SOT_SOURCE];
    const size_t dim = job->problem.dim;
    if (job->options.atoms == 0 || job->ops->points)
        return SOT_OK;
    self->capacity = sot_product(SAMPLES, dim);
    self->samples = SOT_NEW(&job->pool, double, self->capacity);
    SOT_TRY(sot_pool_status(&job->pool));
    /* A source that is held is sampled systematically. */
    double due = -0.5;
    for (size_t i = 0; i < rows->count; i++) {
        due += SAMPLES * rows->weights[i];
        while (due > (double)self->numbers / (double)dim && self->numbers < self->capacity)
            sot_atoms_check_offer(self, rows->points + i * dim, dim);
    }
    return SOT_OK;
}

void sot_atoms_check_describe(sot_atoms_check *self, const sot_state_visitor *visitor)
{
    sot_state_optional(visitor, "share", &self->atoms.share, 1, 0);
    sot_state_some(visitor, "samples", self->samples, self->capacity, &self->numbers, true);
}

void sot_atoms_check_offer(sot_atoms_check *self, const double *samples, size_t numbers)
{
    const size_t kept = sot_min_size(numbers, self->capacity - self->numbers);
    if (kept > 0)
        memcpy(self->samples + self->numbers, samples, kept * sizeof *samples);
    self->numbers += kept;
}

/* Drawn atoms lie further from the source than the target does, on average. */
static void widen_figures(sot_report *report, const sot_error_budget *error)
{
    for (sot_figure *each = report->figures; each < report->figures + report->figures_count; each++)
        if (strcmp(each->name, "divergence_stderr") == 0)
            each->value = hypot(each->value, sot_budget_stderr(error));
        else if (strcmp(each->name, "value_lower") == 0)
            each->value -= NORMAL_QUANTILE * sot_budget_stderr(error);
        else if (strcmp(each->name, "value_upper") == 0)
            each->value += NORMAL_QUANTILE * sot_budget_noise(error);
}

sot_status sot_job_allow_for_atoms(sot_job *job, sot_report *report)
{
    sot_atoms_check *self = &job->atoms_check;
    if (!self->samples || !report->measured || job->problem.tuning.drawn_atoms == 0)
        return SOT_OK;
    SOT_SCOPED_POOL(pool);
    double *potential = SOT_NEW(&pool, double, job->clouds[SOT_TARGET].count);
    SOT_TRY(sot_pool_status(&pool));
    SOT_TRY(job->ops->potential(job->solver, SOT_TARGET, potential));
    const sot_cloud samples = {.count = self->numbers / job->problem.dim, .points = self->samples};
    sot_error_budget error = {0};
    if (job->team.rank == 0)
        SOT_TRY(sot_drawn_atoms_error(&self->atoms, &job->problem, &samples, potential, report,
                                      &error));
    SOT_TRY(sot_team_broadcast(&job->team, 0, &error, sizeof error));
    sot_budget_add(&report->value_error, 1, &error);
    sot_budget_add(&report->cost_error, 1, &error);
    widen_figures(report, &error);
    return SOT_OK;
}
