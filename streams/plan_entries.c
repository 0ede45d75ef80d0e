/* The entries of a plan that a sparse form of it keeps. */
#include "streams/plan.h"

#include <math.h>

sot_status sot_check_threshold(double threshold)
{
    if (threshold != SOT_AUTO && !(threshold >= 0 && isfinite(threshold)))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "⟦threshold⟧ must be a finite number, not negative");
    return SOT_OK;
}

sot_status sot_plan_visit(sot_plan_reader *reader, double threshold, sot_entry_visitor *visit,
                          void *data)
{
    const sot_job *job = reader->job;
    const sot_cloud *sides = job->problem.sides;
    /* An entropic plan has no zeros. Unless it is to be exact, it loses 1e-9 of its mass at most.
     */
    const bool entropic =
        job->options.reg == SOT_REG_ENTROPY && job->ops->epsilons != SOT_EPSILON_ZERO;
    const double lost = reader->rounded ? DBL_EPSILON : 1e-9;
    const double level = threshold == SOT_AUTO ? 0 : threshold;
    const double share = threshold == SOT_AUTO && entropic ? lost : 0;
    for (size_t row = 0; row < reader->rows; row++) {
        const double density = share * sides[SOT_SOURCE].weights[row];
        sot_sparse_entries entries;
        SOT_TRY(sot_plan_reader_list(reader, row, &entries));
        for (size_t k = 0; k < entries.count; k++)
            if (entries.mass[k] > level + density * sides[SOT_TARGET].weights[entries.indices[k]])
                SOT_TRY(visit(data, row, entries.indices[k], entries.mass[k]));
    }
    return SOT_OK;
}

typedef struct listing {
    size_t capacity, count;
    int64_t *rows, *columns;
    double *masses;
} listing;

static sot_status list_entry(void *data, size_t row, size_t column, double mass)
{
    listing *list = data;
    if (list->count < list->capacity) {
        list->rows[list->count] = (int64_t)row;
        list->columns[list->count] = (int64_t)column;
        list->masses[list->count] = mass;
    }
    list->count++;
    return SOT_OK;
}

sot_status sot_job_plan_entries(sot_job *job, bool rounded, double threshold, size_t capacity,
                                int64_t *rows, int64_t *columns, double *masses, size_t *count)
{
    if (!count || (capacity > 0 && !(rows && columns && masses)))
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "sot_job_plan_entries was given a null pointer");
    SOT_TRY(sot_check_threshold(threshold));
    listing list = {.capacity = capacity};
    list.rows = rows;
    list.columns = columns;
    list.masses = masses;
    sot_pool pool = {0};
    sot_plan_reader reader;
    sot_status status = sot_plan_reader_open(job, rounded, &pool, &reader);
    if (status == SOT_OK)
        status = sot_plan_visit(&reader, threshold, list_entry, &list);
    sot_pool_free(&pool);
    *count = list.count;
    return status;
}
