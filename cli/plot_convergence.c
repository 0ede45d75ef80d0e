/* The value and the marginal error against the work done, with 95% bands. */
#include "cli/gnuplot.h"

#include <math.h>

typedef struct history {
    size_t count;
    const double *work, *value, *value_stderr, *error, *error_stderr;
} history;

/* Standard errors either side of a 95% interval. */
static const double band = 1.96;

/* The estimate is in `column` of the trace, and its band in the next two. gnuplot fills the wrong
 * side of a band that leaves the range, so that is clamped. */
static void paint_panel(FILE *script, double low, double high, int column,
                        const double *standard_errors, size_t count, const char *band_title)
{
    bool has_band = false;
    for (size_t i = 0; i < count; i++)
        has_band |= standard_errors[i] > 0;
    fprintf(script, "low = %.17g\nhigh = %.17g\nset yrange [low:high]\nplot ", low, high);
    if (has_band)
        fprintf(script,
                "$trace using 1:(within($%d)):(within($%d)) with filledcurves linecolor " INK
                " %s, ",
                column + 1, column + 2, band_title);
    fprintf(script, "$trace using 1:(shown($%d)) with linespoints linestyle 1 notitle\n", column);
}

static void paint_value(const history *trace, FILE *script)
{
    /* The first estimates can be far off, and would flatten the rest. */
    double low = INFINITY;
    double high = -INFINITY;
    for (size_t i = trace->count / 3; i < trace->count; i++) {
        low = fmin(low, trace->value[i] - band * trace->value_stderr[i]);
        high = fmax(high, trace->value[i] + band * trace->value_stderr[i]);
    }
    const double margin = fmax(0.15 * (high - low), high != 0 ? 1e-5 * fabs(high) : 1e-5);
    /* Enough digits to tell ticks apart, of which there are about ten. */
    const double digits = ceil(log10(fmax(fabs(low), fabs(high)) / margin + 1)) + 2;
    fprintf(script, "set format y '%%.%dg'\nset ylabel 'value'\n", (int)fmax(digits, 6));
    paint_panel(script, low - margin, high + margin, 2, trace->value_stderr, trace->count,
                "title '95% interval'");
}

/* An unbiased estimate of a small error may be negative, which a logarithmic axis leaves out. */
static void paint_error(const history *trace, const char *work_name, FILE *script)
{
    double low = INFINITY;
    double high = 0;
    for (size_t i = 0; i < trace->count; i++) {
        const double upper = trace->error[i] + band * trace->error_stderr[i];
        if (upper > 0) {
            low = fmin(low, trace->error[i] > 0 ? fmax(trace->error[i], upper / 100) : upper);
            high = fmax(high, upper);
        }
    }
    if (high == 0)
        low = high = DBL_EPSILON;
    fprintf(script, "set format y '%%g'\nset xlabel '%s'\nset ylabel 'marginal error'\n",
            work_name);
    fputs("set logscale y\nshown(y) = within(y)\n", script);
    paint_panel(script, low / 3, high * 3, 5, trace->error_stderr, trace->count, "notitle");
}

cli_exit cli_paint_convergence(sot_job *job, const sot_result *result, FILE *script)
{
    const bool sampled = result->samples > 0;
    history trace;
    trace.count =
        sot_job_trace(job, sampled ? SOT_TRACE_SAMPLES : SOT_TRACE_ITERATIONS, &trace.work);
    if (trace.count == 0)
        return CLI_FAIL(CLI_REFUSED, "the job has no estimates yet");
    sot_job_trace(job, SOT_TRACE_VALUE, &trace.value);
    sot_job_trace(job, SOT_TRACE_VALUE_STDERR, &trace.value_stderr);
    sot_job_trace(job, SOT_TRACE_MARGINAL_ERROR, &trace.error);
    sot_job_trace(job, SOT_TRACE_MARGINAL_ERROR_STDERR, &trace.error_stderr);

    fputs("$trace << END\n", script);
    for (size_t i = 0; i < trace.count; i++) {
        const double value_band = band * trace.value_stderr[i];
        const double error_band = band * trace.error_stderr[i];
        fprintf(script, "%.17g %.17g %.17g %.17g %g %g %g\n", fmax(trace.work[i], 1),
                trace.value[i], trace.value[i] - value_band, trace.value[i] + value_band,
                trace.error[i], trace.error[i] - error_band, trace.error[i] + error_band);
    }
    fprintf(script,
            "END\nset logscale x\nset xrange [%g:%g]\n"
            "within(y) = y < low ? low : y > high ? high : y\nshown(y) = y\n"
            "set style fill transparent solid 0.25 noborder\n"
            "set style line 1 linecolor " INK " linewidth 2 pointtype 7 pointsize 0.5\n" TWO_PANELS,
            fmax(trace.work[0], 1) / 1.25, fmax(trace.work[trace.count - 1], 1) * 1.25);
    paint_value(&trace, script);
    paint_error(&trace, sampled ? "samples" : "iterations", script);
    fputs("unset multiplot\n", script);
    return CLI_DONE;
}
