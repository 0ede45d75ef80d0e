#include "lib/solvers/semidiscrete/far_stratum.h"

#include "lib/estimation/far_rows.h"
#include "lib/solvers/semidiscrete/full_pass.h"

#include <math.h>

/* Rows and their jittered copies, over which the stratum is summed. More leave less of the jitter's
 * noise, and take longer in each window. */
enum { JITTERED_ROWS = 4096 };

bool sot_far_stratum_applies(const sot_problem *problem)
{
    return problem->populations[SOT_SOURCE].far.kept.count > 0 && !problem->options->shard &&
           problem->penalties[SOT_SOURCE].inverse_penalty == 0;
}

static sot_status terms_of(sot_geometry *geometry, sot_reduction rule, const double *point,
                           sot_row_totals *terms)
{
    rule.mass = NULL;
    rule.totals = terms;
    return sot_geometry_reduce(geometry, point, 1, &rule, 1);
}

sot_status sot_far_stratum_exchange(sot_far_stratum *self, const sot_problem *problem,
                                    sot_geometry *geometry, sot_reduction rule, double window,
                                    const sot_cloud *samples)
{
    const sot_far_rows *far = &problem->populations[SOT_SOURCE].far;
    if (!sot_far_stratum_applies(problem))
        return SOT_OK;
    if (!self->is_known || self->window != window) {
        double weight = 0;
        SOT_TRY(terms_of(geometry, rule, far->centre, &self->centre));
        SOT_TRY(sot_sum_rows(problem, geometry, rule, &far->kept, far, JITTERED_ROWS, &self->excess,
                             &weight));
        self->excess.transform -= weight * self->centre.transform;
        self->excess.net_cost -= weight * self->centre.net_cost;
        self->is_known = true;
        self->window = window;
    }
    rule.totals->transform += (double)samples->count * self->excess.transform;
    rule.totals->net_cost += (double)samples->count * self->excess.net_cost;
    for (size_t i = 0; i < samples->count; i++) {
        const double *point = samples->points + i * problem->dim;
        sot_row_totals drawn;
        if (!sot_far_rows_cover(far, point, problem->dim))
            continue;
        SOT_TRY(terms_of(geometry, rule, point, &drawn));
        rule.totals->transform -= drawn.transform - self->centre.transform;
        rule.totals->net_cost -= drawn.net_cost - self->centre.net_cost;
    }
    return SOT_OK;
}

sot_status sot_far_stratum_bias(const sot_problem *problem, sot_geometry *geometry,
                                sot_reduction rule, double samples, double *bias)
{
    const sot_far_rows *far = &problem->populations[SOT_SOURCE].far;
    sot_row_totals centre;
    SOT_TRY(terms_of(geometry, rule, far->centre, &centre));
    *bias = 0;
    for (size_t i = 0; i < far->kept.count; i++) {
        const double weight = far->kept.weights[i];
        sot_row_totals row;
        SOT_TRY(terms_of(geometry, rule, far->kept.points + i * problem->dim, &row));
        *bias += weight * fmax(centre.transform - row.transform, 0) * exp(-samples * weight);
    }
    return SOT_OK;
}
