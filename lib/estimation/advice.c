#include "lib/estimation/advice.h"

#include "lib/estimation/budget.h"
#include "lib/estimation/windows.h"

#include <stdio.h>
#include <string.h>

/* Draws that are worth one, from which a stream is called slow. Fewer name more good chains. */
static const double SLOW = 20;

static void add(char text[SOT_MESSAGE_SIZE], const char *more)
{
    const size_t length = strlen(text);
    if (more && !strstr(text, more))
        snprintf(text + length, SOT_MESSAGE_SIZE - length, "%s%s", length ? "; also, " : "", more);
}

static bool add_stream_advice(char text[SOT_MESSAGE_SIZE], sot_correlation correlation,
                              double samples)
{
    char own[SOT_MESSAGE_SIZE];
    if (1 + correlation.excess < SLOW)
        return false;
    if (sot_outlasts_memory(samples, correlation))
        snprintf(own, sizeof own,
                 "the draws are correlated, so that about %.0f are worth an independent one; the "
                 "error bars allow for that, but batches so alike slow the solver, and can stall "
                 "it: thin the chain, or interleave several",
                 1 + correlation.excess);
    else
        snprintf(own, sizeof own,
                 "the stream drifts, is sorted, or is a chain too slow for its length: its first "
                 "and last draws differ, so no error bar can be trusted; shuffle it, give it as a "
                 "file, drop its burn-in, or run the chain for longer");
    add(text, own);
    return true;
}

void sot_advise(const sot_report *report, sot_job_status status, sot_correlation correlation,
                double samples, char text[SOT_MESSAGE_SIZE])
{
    *text = '\0';
    add(text, report->warning);
    /* A solver cannot tell that its stream is what stalls it. */
    const bool is_explained =
        add_stream_advice(text, correlation, samples) && status == SOT_JOB_STALLED;
    if (status != SOT_JOB_CONVERGED && !is_explained)
        add(text, report->advice);
    const bool is_stall_unexplained = status == SOT_JOB_STALLED && !is_explained && !report->advice;
    if (report->measured && sot_budget_stderr(&report->value_error) > 0 &&
        (is_stall_unexplained || sot_budget_is_wide(&report->value_error, report->value)))
        add(text, sot_budget_advice(&report->value_error));
}
