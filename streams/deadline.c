#include "streams/deadline.h"

#include "lib/core/options.h"

/* Seconds from a signal or the end of the time budget until a step is given up, and until a report
 * is. More of either loses less work, and keeps the user waiting. */
static const double STEP_GRACE = 0.3, ANSWER_GRACE = 1;
/* A report is allowed so many times as long as the longest so far, or as a step before the first.
 * More stops further short of the budget, and is surer to get its estimates. */
static const double REPORT_MARGIN = 1.3, STEPS_A_REPORT = 2;
/* Between the snapshots of a discrete method: so many times their cost, and at least so many
 * seconds. More spends less on them, and loses more steps to a stop. */
static const double WORK_PER_SNAPSHOT = 100, LEAST_SPACING = 0.02;
/* A larger state is not copied, and its steps are waited for. */
static const size_t MOST_SNAPSHOT_BYTES = (size_t)1 << 30;

static void lower(_Atomic double *time, double to)
{
    for (double seen = *time; to < seen && !atomic_compare_exchange_weak(time, &seen, to);)
        continue;
}

static bool is_due(void *data)
{
    sot_job *job = data;
    sot_deadline *deadline = &job->deadline;
    const double now = sot_clock();
    if (job->requests & deadline->heeded)
        lower(&deadline->asked, now);
    return now > fmin(deadline->due, deadline->asked + deadline->grace);
}

static bool is_discrete(const sot_job *job)
{
    return job->ops->family == SOT_FAMILY_DISCRETE;
}

void sot_deadline_init(sot_job *job)
{
    job->deadline = (sot_deadline){.halt = {.is_due = is_due, .data = job}, .asked = INFINITY};
}

/* How long before the end of the budget the last report must begin. */
static double reserve(const sot_job *job)
{
    const sot_deadline *deadline = &job->deadline;
    const double guess = is_discrete(job) ? STEPS_A_REPORT * deadline->longest_step : 0;
    const double report = deadline->longest_report > 0 ? deadline->longest_report : guess;
    const double rebuilding = deadline->longest_step > STEP_GRACE ? deadline->setting_up : 0;
    return fmax(REPORT_MARGIN * (report + rebuilding) + STEP_GRACE - ANSWER_GRACE, 0);
}

void sot_deadline_begin(sot_job *job, double since)
{
    const double left = sot_real_or(job->options.max_seconds, INFINITY) - job->timing.seconds;
    job->deadline.is_on = true;
    job->deadline.end_of_budget = since > 0 && job->team.rank == 0 ? since + left : INFINITY;
    /* Only a job that was too slow to set up comes without its solver, and is still late. */
    if (job->solver)
        job->deadline.asked = INFINITY;
}

void sot_deadline_end(sot_job *job)
{
    job->deadline.is_on = false;
}

unsigned sot_deadline_note(sot_job *job, unsigned requests, double now)
{
    sot_deadline *deadline = &job->deadline;
    if (requests)
        lower(&deadline->asked, now);
    if (now < deadline->end_of_budget - reserve(job))
        return 0;
    const bool is_guess =
        deadline->longest_report == 0 && job->stale && now < deadline->end_of_budget;
    return is_guess ? SOT_REQUEST_TIMING_PROBE : SOT_REQUEST_TIME_UP;
}

void sot_deadline_relax(sot_job *job)
{
    job->deadline.asked = INFINITY;
}

void sot_deadline_begin_step(sot_job *job)
{
    sot_deadline *deadline = &job->deadline;
    const bool has_news = job->options.checkpoint && job->unsaved;
    deadline->heeded = SOT_REQUEST_STOP | (has_news ? SOT_REQUEST_SAVE : 0);
    deadline->grace = STEP_GRACE;
    deadline->due = fmax(deadline->end_of_budget - reserve(job), sot_clock()) + STEP_GRACE;
}

static sot_status take_snapshot(sot_job *job, size_t most_bytes)
{
    sot_deadline *deadline = &job->deadline;
    const double start = sot_clock();
    const sot_status status =
        sot_snapshot_take(&deadline->snapshot, job->ops->describe, job->solver, most_bytes);
    const double now = sot_clock();
    deadline->has_snapshot = status == SOT_OK;
    deadline->steps = job->steps;
    deadline->iterations = job->result.iterations;
    deadline->next_snapshot = now + fmax(WORK_PER_SNAPSHOT * (now - start), LEAST_SPACING);
    return status;
}

bool sot_deadline_expects_long_step(const sot_job *job, const sot_batch_request *request)
{
    return request->is_lengthy || job->deadline.last_step == 0 ||
           job->deadline.last_step > STEP_GRACE;
}

/* Steps without samples can be taken again, so an older snapshot will do for them. Samples cannot
 * be had again, but those of the step in hand still wait in their feeds. */
static sot_status prepare_retreat(sot_job *job, bool is_long)
{
    sot_deadline *deadline = &job->deadline;
    if (!is_discrete(job)) {
        unsigned failed = !is_long || take_snapshot(job, MOST_SNAPSHOT_BYTES) != SOT_OK;
        if (is_long)
            SOT_TRY(sot_team_agree(&job->team, SOT_OK, &failed));
        deadline->has_snapshot = !failed;
    } else if (job->steps == 0) {
        deadline->has_snapshot = true;
        deadline->next_snapshot = sot_clock() + LEAST_SPACING;
    } else if (sot_clock() >= deadline->next_snapshot || (deadline->has_snapshot && !job->stale)) {
        take_snapshot(job, MOST_SNAPSHOT_BYTES);
    }
    return SOT_OK;
}

/* A process that gives up fails, and so takes the others with it. */
static sot_status attempt(sot_job *job, sot_work_fn *work, void *data, bool *given_up)
{
    sot_halt *halt = &job->deadline.halt;
    sot_halt *outer = sot_heeded_halt();
    halt->has_come = false;
    sot_heed_halt(halt);
    sot_status status = work(job, data);
    status = halt->has_come ? sot_halt_status() : status;
    sot_heed_halt(outer);
    status = sot_team_conclude(&job->team, status);
    unsigned has_come = halt->has_come;
    if (status != SOT_OK)
        SOT_TRY(sot_team_agree(&job->team, SOT_OK, &has_come));
    *given_up = has_come;
    return has_come ? SOT_OK : status;
}

static sot_status step(sot_job *job, void *batch)
{
    return job->ops->step(job->solver, batch);
}

sot_status sot_deadline_step(sot_job *job, const sot_batch *batch, bool is_long, bool *given_up)
{
    sot_deadline *deadline = &job->deadline;
    *given_up = false;
    SOT_TRY(prepare_retreat(job, is_long));
    const double start = sot_clock();
    SOT_TRY(deadline->has_snapshot ? attempt(job, step, (void *)batch, given_up)
                                   : job->ops->step(job->solver, batch));
    deadline->last_step = fmax(sot_clock() - start, *given_up ? 2 * STEP_GRACE : DBL_MIN);
    deadline->longest_step = fmax(deadline->longest_step, deadline->last_step);
    if (*given_up) {
        sot_job_drop_solver(job);
        job->steps = deadline->steps;
        job->result.iterations = deadline->iterations;
    }
    return SOT_OK;
}

typedef struct answering {
    sot_work_fn *work;
    void *data;
} answering;

static sot_status answer(sot_job *job, void *data)
{
    const answering *given = data;
    if (!job->solver) {
        SOT_TRY(sot_check_halt());
        SOT_TRY(sot_job_need_solver(job));
    }
    return given->work ? given->work(job, given->data) : SOT_OK;
}

sot_status sot_deadline_answer(sot_job *job, sot_work_fn *work, void *data, bool *given_up)
{
    sot_deadline *deadline = &job->deadline;
    answering given = {work, data};
    *given_up = false;
    if (!deadline->is_on)
        return answer(job, &given);
    /* A bracket from samples is asked for on top of the budget. */
    const double end =
        job->options.bracket && job->ops->bracket ? INFINITY : deadline->end_of_budget;
    const double now = sot_clock();
    if (now > end)
        lower(&deadline->asked, now);
    deadline->heeded = SOT_REQUEST_STOP;
    deadline->grace = ANSWER_GRACE;
    deadline->due = fmax(end, now) + ANSWER_GRACE;
    SOT_TRY(attempt(job, answer, &given, given_up));
    if (!*given_up)
        return SOT_OK;
    deadline->asked = -INFINITY; /* the answers that follow are too late already */
    if (job->solver && (job->steps > 0 || !is_discrete(job))) {
        const sot_status status = take_snapshot(job, SIZE_MAX);
        job->broken = status != SOT_OK;
        SOT_TRY(status);
    }
    sot_job_drop_solver(job);
    return SOT_OK;
}
