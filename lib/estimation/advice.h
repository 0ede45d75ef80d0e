/* What a result tells its user beside its numbers. */
#ifndef SOT_ESTIMATION_ADVICE_H
#define SOT_ESTIMATION_ADVICE_H

#include "lib/core/error.h"
#include "lib/core/solver.h"

/* Writes the report's warning, what is wrong with the stream, why the job has not converged, and
 * what makes the error bar wide; or an empty text. */
void sot_advise(const sot_report *report, sot_job_status status, sot_correlation correlation,
                double samples, char text[SOT_MESSAGE_SIZE]);

#endif
