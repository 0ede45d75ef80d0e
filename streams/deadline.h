/* Stopping on time, however long a step or a report takes. Such work is given up half-way; the
 * solver is then dropped, and built again from a snapshot just as it would be from a checkpoint. */
#ifndef SOT_STREAMS_DEADLINE_H
#define SOT_STREAMS_DEADLINE_H

#include "streams/job.h"

typedef sot_status sot_work_fn(sot_job *job, void *data);

void sot_deadline_init(sot_job *job);

/* Around a call that does the job's work. `since` is when its time began to run, or 0 if it does
 * not. */
void sot_deadline_begin(sot_job *job, double since);
void sot_deadline_end(sot_job *job);

/* Between steps: hurries the answers if these requests of the user's call for that, and returns
 * what the time budget requests. */
unsigned sot_deadline_note(sot_job *job, unsigned requests, double now);
/* Those requests are granted, and the job goes on. */
void sot_deadline_relax(sot_job *job);

/* Before its samples are drawn. */
void sot_deadline_begin_step(sot_job *job);
/* If any process does, the step `is_long` for all. */
bool sot_deadline_expects_long_step(const sot_job *job, const sot_batch_request *request);

/* Both set *given_up, on every process, in place of failing. The job then has no solver until
 * sot_job_need_solver. The work of an answer must leave the solver's state as it was; with none,
 * it only builds the solver. */
sot_status sot_deadline_step(sot_job *job, const sot_batch *batch, bool is_long, bool *given_up);
sot_status sot_deadline_answer(sot_job *job, sot_work_fn *work, void *data, bool *given_up);

#endif
