/* Whole files as arrays. */
#include "formats/reader.h"

#include <stdlib.h>

static sot_status check_shape(sot_content content, const double *values, size_t *rows,
                              size_t *columns)
{
    if (*rows == 0)
        return sot_refuse_empty();
    if (!sot_content_is_vector(content))
        return SOT_OK;
    if (*rows > 1 && *columns > 1)
        return SOT_FAIL(SOT_ERROR_INPUT,
                        "%zu rows of %zu numbers, where one row or one column is needed", *rows,
                        *columns);
    *rows *= *columns;
    *columns = 1;
    double mass = 0;
    return content == SOT_CONTENT_WEIGHTS ? sot_check_weights(values, *rows, &mass) : SOT_OK;
}

sot_status sot_reader_load(sot_reader *reader, double **values, size_t *rows, size_t *columns)
{
    *values = NULL;
    *rows = 0;
    *columns = reader->dim;
    sot_status status = sot_reader_collect(reader, SOT_UNKNOWN, values, rows);
    if (status == SOT_OK)
        status = sot_about(reader->name, check_shape(reader->content, *values, rows, columns));
    if (status != SOT_OK) {
        free(*values);
        *values = NULL;
        *rows = *columns = 0;
    }
    return status;
}

sot_status sot_array_load(const char *path, sot_content content, const sot_read_options *options,
                          double **values, size_t *rows, size_t *columns)
{
    if (!values || !rows || !columns)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "sot_array_load was given NULL");
    *values = NULL;
    *rows = *columns = 0;
    if ((unsigned)content > SOT_CONTENT_COSTS)
        return SOT_FAIL(SOT_ERROR_ARGUMENT, "there is no content %d", (int)content);
    sot_reader *reader = NULL;
    SOT_TRY(sot_reader_open_for(path, content, options, &reader));
    const sot_status status = sot_reader_load(reader, values, rows, columns);
    sot_reader_free(reader);
    return status;
}

void sot_array_free(double *values)
{
    free(values);
}
