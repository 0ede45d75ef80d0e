/* The history of a job's estimates, thinned to a bounded size. */
#ifndef SOT_STREAMS_TRACE_H
#define SOT_STREAMS_TRACE_H

#include "lib/core/state.h"

/* More rows keep a finer history, and enlarge every checkpoint. */
enum { SOT_TRACE_CAPACITY = 256, SOT_TRACE_COLUMNS = SOT_TRACE_MARGINAL_ERROR_STDERR + 1 };

/* Starts zeroed. */
typedef struct sot_trace {
    size_t count;
    double columns[SOT_TRACE_COLUMNS][SOT_TRACE_CAPACITY];
} sot_trace;

/* Rows stay spread evenly over the logarithm of the work done. The newest is always kept. */
void sot_trace_record(sot_trace *trace, const sot_result *result);
void sot_trace_describe(sot_trace *trace, const sot_state_visitor *visitor);

#endif
