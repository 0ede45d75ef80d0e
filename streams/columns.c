/* The names of a job's coordinates. */
#include "streams/layout.h"

#include <string.h>

sot_status sot_job_keep_column_names(sot_job *job, sot_side side, const sot_measure *measure)
{
    const sot_named_columns given = sot_measure_columns(measure, NULL);
    const char **kept = given.names ? SOT_NEW(&job->pool, const char *, job->problem.dim) : NULL;
    for (size_t k = 0; kept && k < job->problem.dim; k++)
        kept[k] = sot_job_keep_text(job, given.names[k]);
    job->column_names[side] = kept;
    return sot_pool_status(&job->pool);
}

void sot_job_save_column_names(const sot_job *job, sot_side side, sot_archive *archive)
{
    const char *const *names = job->column_names[side];
    size_t size = 0;
    for (size_t k = 0; names && k < job->problem.dim; k++)
        size += strlen(names[k]) + 1;
    char *bytes = names ? SOT_NEW(&archive->pool, char, size) : NULL;
    if (!bytes)
        return;
    char *next = bytes;
    for (size_t k = 0; k < job->problem.dim; k++)
        next = stpcpy(next, names[k]) + 1;
    sot_archive_add(archive, (sot_entry){.name = SOT_PROBLEM_NAME(side, "/column_names"),
                                         .type = SOT_FIELD_BYTES,
                                         .count = size,
                                         .data = bytes});
}

sot_status sot_job_restore_column_names(sot_job *job, sot_side side)
{
    const size_t size = sot_archive_count(&job->saved, SOT_PROBLEM_NAME(side, "/column_names"));
    const char *bytes = NULL;
    if (size == 0)
        return SOT_OK;
    SOT_TRY(sot_archive_fetch_new(&job->saved, SOT_PROBLEM_NAME(side, "/column_names"),
                                  SOT_FIELD_BYTES, 0, size, &job->pool, (const void **)&bytes));
    const char **names = SOT_NEW(&job->pool, const char *, sot_min_size(job->problem.dim, size));
    SOT_TRY(sot_pool_status(&job->pool));
    for (size_t k = 0, start = 0; k < job->problem.dim; k++) {
        if (start == size || bytes[size - 1] != '\0')
            return SOT_FAIL(SOT_ERROR_DAMAGED, "%s lacks the names of some columns",
                            job->saved.path);
        names[k] = bytes + start;
        start += strlen(names[k]) + 1;
    }
    job->column_names[side] = names;
    return SOT_OK;
}

const char *sot_job_column_name(const sot_job *job, sot_side side, size_t column)
{
    if (sot_job_check(job, side) != SOT_OK || column >= job->problem.dim)
        return NULL;
    const char *const *names = job->column_names[job->column_names[side] ? side : !side];
    return names ? names[column] : NULL;
}
