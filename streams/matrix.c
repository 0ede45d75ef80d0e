/* Problems given by a cost matrix, whose points are their own indices. */
#include "streams/job.h"

#include <math.h>

sot_status sot_index_measure(size_t count, const double *weights, sot_measure **measure)
{
    sot_pool pool = {0};
    double *indices = SOT_NEW(&pool, double, count);
    SOT_TRY(sot_pool_status(&pool));
    for (size_t i = 0; i < count; i++)
        indices[i] = (double)i;
    const sot_status status = sot_measure_from_points(1, count, indices, weights, measure);
    sot_pool_free(&pool);
    return status;
}

static sot_status refuse_cut_off(const char *line, size_t index)
{
    return SOT_FAIL(SOT_ERROR_INPUT,
                    "the problem is infeasible: %s %zu of the cost matrix has mass, but is inf "
                    "wherever the other side has any",
                    line, index + 1);
}

/* A relaxed marginal may give up mass that has nowhere to go, and take on some where it has none.
 */
static sot_status check_lines(const bool relaxes[2], const double *costs, const sot_cloud *rows,
                              const sot_cloud *columns, bool *column_is_reached)
{
    const bool keeps_columns = !relaxes[SOT_TARGET];
    const bool keeps_rows = !relaxes[SOT_SOURCE];
    for (size_t i = 0; i < rows->count; i++) {
        const bool sends = rows->weights[i] > 0 || !keeps_rows;
        bool reaches = false;
        for (size_t j = 0; j < columns->count; j++) {
            const double cost = costs[i * columns->count + j];
            if (!(cost > -INFINITY))
                return SOT_FAIL(SOT_ERROR_INPUT, "row %zu, column %zu of the cost matrix is %s",
                                i + 1, j + 1, isnan(cost) ? "NaN" : "-inf");
            const bool open = cost < INFINITY && sends && columns->weights[j] > 0;
            reaches |= open;
            column_is_reached[j] |= open;
        }
        if (keeps_rows && sends && !reaches)
            return refuse_cut_off("row", i);
    }
    for (size_t j = 0; j < columns->count; j++)
        if (keeps_columns && !column_is_reached[j] && columns->weights[j] > 0)
            return refuse_cut_off("column", j);
    return SOT_OK;
}

sot_status sot_check_matrix(const bool relaxes[2], const double *costs, const sot_cloud *rows,
                            const sot_cloud *columns)
{
    sot_pool pool = {0};
    bool *column_is_reached = SOT_NEW(&pool, bool, columns->count);
    SOT_TRY(sot_pool_status(&pool));
    const sot_status status = check_lines(relaxes, costs, rows, columns, column_is_reached);
    sot_pool_free(&pool);
    return status;
}
