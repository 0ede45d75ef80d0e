#include "streams/trace.h"
#include "tests/support/tap.h"

int main(void)
{
    enum { RECORDS = 5000 };
    static sot_trace trace;
    for (uint64_t step = 1; step <= RECORDS; step++)
        for (int repeat = 0; repeat < 2; repeat++)
            sot_trace_record(&trace, &(sot_result){.samples = 1000 * step, .value = (double)step});
    const double *samples = trace.columns[SOT_TRACE_SAMPLES];
    tap_check(trace.count == SOT_TRACE_CAPACITY && samples[0] == 1000 &&
                  samples[trace.count - 1] == 1000 * RECORDS,
              "the trace is bounded, and keeps its first and last rows");
    bool rows_whole = true;
    double widest_gap = 1;
    for (size_t i = 1; i < trace.count; i++) {
        rows_whole &=
            samples[i] > samples[i - 1] && samples[i] == 1000 * trace.columns[SOT_TRACE_VALUE][i];
        if (samples[i] - samples[i - 1] > 1000)
            widest_gap = fmax(widest_gap, samples[i] / samples[i - 1]);
    }
    tap_check(rows_whole, "rows stay whole and in order");
    tap_check(widest_gap < pow(RECORDS, 2.0 / SOT_TRACE_CAPACITY), "no gap is twice the even one");
    return tap_finish();
}
