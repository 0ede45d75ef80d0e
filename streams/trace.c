#include "streams/trace.h"

#include <string.h>

static double work_at(const sot_trace *trace, size_t row)
{
    return 1 + trace->columns[SOT_TRACE_SAMPLES][row] + trace->columns[SOT_TRACE_ITERATIONS][row];
}

static double gap_without(const sot_trace *trace, size_t row)
{
    return work_at(trace, row + 1) / work_at(trace, row - 1);
}

static void drop_most_crowded(sot_trace *trace)
{
    size_t dropped = 1;
    for (size_t row = 2; row + 1 < trace->count; row++)
        if (gap_without(trace, row) < gap_without(trace, dropped))
            dropped = row;
    trace->count--;
    for (size_t column = 0; column < SOT_TRACE_COLUMNS; column++) {
        double *hole = trace->columns[column] + dropped;
        memmove(hole, hole + 1, (trace->count - dropped) * sizeof *hole);
    }
}

void sot_trace_record(sot_trace *trace, const sot_result *result)
{
    const double row[SOT_TRACE_COLUMNS] = {
        [SOT_TRACE_SAMPLES] = (double)result->samples,
        [SOT_TRACE_ITERATIONS] = (double)result->iterations,
        [SOT_TRACE_SECONDS] = result->seconds,
        [SOT_TRACE_VALUE] = result->value,
        [SOT_TRACE_VALUE_STDERR] = result->value_stderr,
        [SOT_TRACE_TRANSPORT_COST] = result->transport_cost,
        [SOT_TRACE_TRANSPORT_COST_STDERR] = result->transport_cost_stderr,
        [SOT_TRACE_MARGINAL_ERROR] = result->marginal_error,
        [SOT_TRACE_MARGINAL_ERROR_STDERR] = result->marginal_error_stderr};
    const double work = 1 + row[SOT_TRACE_SAMPLES] + row[SOT_TRACE_ITERATIONS];
    if (trace->count > 0 && work_at(trace, trace->count - 1) == work)
        trace->count--;
    if (trace->count == SOT_TRACE_CAPACITY)
        drop_most_crowded(trace);
    for (size_t column = 0; column < SOT_TRACE_COLUMNS; column++)
        trace->columns[column][trace->count] = row[column];
    trace->count++;
}

void sot_trace_describe(sot_trace *trace, const sot_state_visitor *visitor)
{
    static const char *const names[SOT_TRACE_COLUMNS] = {"samples",
                                                         "iterations",
                                                         "seconds",
                                                         "value",
                                                         "value_stderr",
                                                         "transport_cost",
                                                         "transport_cost_stderr",
                                                         "marginal_error",
                                                         "marginal_error_stderr"};
    for (size_t column = 0; column < SOT_TRACE_COLUMNS; column++)
        sot_state_some(visitor, names[column], trace->columns[column], SOT_TRACE_CAPACITY,
                       &trace->count, false);
}
